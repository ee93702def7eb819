//! Turning recorded arithmetic into a short list of vector loops, and running them.
//!
//! A [`Program`] works on several hundred nodes at a time, so the cost of interpreting it is small
//! beside that of its arithmetic, and its intermediate results stay in the fastest cache.

use crate::model::equation::derivative::{Expression, Function, Graph, Operation, Place};
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::{Level, Simd};

/// The most nodes that a program takes at once.
pub(super) const BATCH: usize = 512;
/// The number of nodes in a batch is a multiple of this, which is four of the widest vectors.
pub(super) const BATCH_UNIT: usize = 64;
/// A longer sum is shared among several instructions.
const MOST_TERMS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Operand {
    /// One of the program's inputs.
    Input(usize),
    /// The intermediate results of an earlier instruction.
    Register(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Destination {
    /// One of the program's outputs.
    Output(usize),
    Register(usize),
}

/// A constant, plus some multiples of operands, plus some multiples of products of two.
#[derive(Clone, Default)]
struct Sum {
    constant: f64,
    terms: Vec<(f64, Operand)>,
    products: Vec<(f64, [Operand; 2])>,
}

struct Instruction {
    sum: Sum,
    destination: Destination,
    /// Whether the sum is added to what the destination holds, and does not replace it.
    accumulates: bool,
    /// What is applied to the destination afterwards.
    function: Option<Function>,
}

impl Instruction {
    fn operands(&mut self) -> impl Iterator<Item = &mut Operand> {
        let factors = self.sum.products.iter_mut().flat_map(|(_, factors)| factors);
        self.sum.terms.iter_mut().map(|(_, operand)| operand).chain(factors)
    }
}

/// Instructions that read the `inputs`, and add to the `outputs`.
#[derive(Default)]
pub(super) struct Program {
    pub inputs: Vec<Place>,
    pub outputs: Vec<Place>,
    instructions: Vec<Instruction>,
    registers: usize,
}

impl Program {
    /// Returns the program that adds each of the `results` to its place.
    pub fn new(graph: &Graph, results: &[(Place, Expression)]) -> Self {
        let results: Vec<_> = results.iter().filter(|(_, result)| !result.is_zero()).collect();
        let operations = graph.operations();
        let mut compiler = Compiler {
            uses: count_uses(&operations, results.iter().map(|(_, result)| result.operation)),
            is_computed: vec![false; operations.len()],
            operations,
            program: Self::default(),
        };
        for (n, &&(place, result)) in results.iter().enumerate() {
            let mut sum = Sum::default();
            compiler.add_to(&mut sum, result);
            compiler.emit(sum, Destination::Output(n), None);
            compiler.program.outputs.push(place);
        }
        compiler.program.share_registers();
        compiler.program
    }

    /// At first each register is numbered as the operation whose result it holds. This numbers them
    /// anew, using each one again once its result has been read for the last time.
    fn share_registers(&mut self) {
        let mut holders: Vec<Option<usize>> = Vec::new();
        for n in 0..self.instructions.len() {
            let (instruction, later) =
                self.instructions[n..].split_first_mut().expect("n is valid");
            let holding = |holders: &[_], result| holders.iter().position(|held| *held == result);
            for operand in instruction.operands() {
                if let Operand::Register(number) = operand {
                    *number = holding(&holders, Some(*number)).expect("it was computed earlier");
                }
            }
            if let Destination::Register(number) = &mut instruction.destination {
                let known = holding(&holders, Some(*number)).or(holding(&holders, None));
                let register = known.unwrap_or_else(|| {
                    holders.push(None);
                    holders.len() - 1
                });
                holders[register] = Some(*number);
                *number = register;
            }
            for held in &mut holders {
                let mut operands = later.iter_mut().flat_map(Instruction::operands);
                *held = held.filter(|&result| operands.any(|is| *is == Operand::Register(result)));
            }
        }
        self.registers = holders.len();
    }

    /// Returns memory for the program's intermediate results, with room to align them.
    pub fn new_registers<T: Float>(&self) -> Vec<T> {
        vec![T::default(); self.registers * BATCH + BATCH_UNIT]
    }

    /// Runs the program on one batch of nodes.
    pub fn run<T: Float>(&self, instructions: Level, batch: Batch<T>, registers: &mut [T]) {
        let skipped = registers.as_ptr().align_offset(BATCH_UNIT);
        let registers = &mut registers[skipped..];
        vectorised!(instructions, simd => self.run_with(simd, batch, registers));
    }

    #[inline(always)]
    fn run_with<S: Simd, T: Float>(&self, simd: S, batch: Batch<T>, registers: &mut [T]) {
        let Batch { start, length, inputs, targets, outputs } = batch;
        let zero = T::Vector::<S>::splat(simd, 0.0);
        for instruction in &self.instructions {
            let (below, destination, above): (&[T], &mut [T], &[T]) = match instruction.destination
            {
                Destination::Output(n) => {
                    let (target, offset) = outputs[n];
                    (&*registers, &mut targets[target][offset + start..], &[])
                }
                Destination::Register(n) => {
                    let (below, rest) = registers.split_at_mut(n * BATCH);
                    let (destination, above) = rest.split_at_mut(BATCH);
                    (below, destination, above)
                }
            };
            let values = |operand: Operand| match operand {
                Operand::Input(n) => &inputs[n][start..start + length],
                Operand::Register(n) => match (n * BATCH).checked_sub(below.len() + BATCH) {
                    None => &below[n * BATCH..][..length],
                    Some(place) => &above[place..][..length],
                },
            };

            let Sum { constant, terms, products } = &instruction.sum;
            let mut term_values: [(_, &[T]); MOST_TERMS] = [(zero, &[]); MOST_TERMS];
            for n in 0..terms.len() {
                term_values[n] = (zero.like(terms[n].0), values(terms[n].1));
            }
            let mut product_values: [(_, [&[T]; 2]); MOST_TERMS] = [(zero, [&[]; 2]); MOST_TERMS];
            for n in 0..products.len() {
                let (factor, [first, second]) = products[n];
                product_values[n] = (zero.like(factor), [values(first), values(second)]);
            }
            let destination = &mut destination[..length];
            add_up(
                simd,
                (!instruction.accumulates).then_some(zero.like(*constant)),
                &term_values[..terms.len()],
                &product_values[..products.len()],
                destination,
            );
            if let Some(function) = instruction.function {
                for value in destination {
                    *value = T::rounded(function.of((*value).into()));
                }
            }
        }
    }
}

/// Some consecutive nodes, and where their inputs and outputs are.
pub(super) struct Batch<'a, 'b, T> {
    /// Where the batch begins in each of the inputs and outputs.
    pub start: usize,
    pub length: usize,
    pub inputs: &'a [&'a [T]],
    /// The arrays that the outputs lie in. Several may lie in one, a node or a row apart.
    pub targets: &'a mut [&'b mut [T]],
    /// For each output, its target and its place in that.
    pub outputs: &'a [(usize, usize)],
}

/// Adds terms and products to a `constant`, or else to what the destination holds. It takes four
/// vectors at a time, so that no addition waits for the one before.
#[inline(always)]
#[allow(clippy::type_complexity)]
fn add_up<S: Simd, T: Float>(
    simd: S,
    constant: Option<T::Vector<S>>,
    terms: &[(T::Vector<S>, &[T])],
    products: &[(T::Vector<S>, [&[T]; 2])],
    destination: &mut [T],
) {
    let lanes = <T::Vector<S> as Vector<S, T>>::LEN;
    let mut start = 0;
    while start + 4 * lanes <= destination.len() {
        let [mut a, mut b, mut c, mut d] = match constant {
            Some(constant) => [constant; 4],
            None => load_four(simd, destination, start),
        };
        for &(factor, values) in terms {
            let x = load_four(simd, values, start);
            a = x[0].times_plus(factor, a);
            b = x[1].times_plus(factor, b);
            c = x[2].times_plus(factor, c);
            d = x[3].times_plus(factor, d);
        }
        for &(factor, [first, second]) in products {
            let (x, y) = (load_four(simd, first, start), load_four(simd, second, start));
            a = (x[0] * factor).times_plus(y[0], a);
            b = (x[1] * factor).times_plus(y[1], b);
            c = (x[2] * factor).times_plus(y[2], c);
            d = (x[3] * factor).times_plus(y[3], d);
        }
        let sums = &mut destination[start..start + 4 * lanes];
        a.store(sums);
        b.store(&mut sums[lanes..]);
        c.store(&mut sums[2 * lanes..]);
        d.store(&mut sums[3 * lanes..]);
        start += 4 * lanes;
    }
}

#[inline(always)]
fn load_four<S: Simd, T: Float>(simd: S, values: &[T], start: usize) -> [T::Vector<S>; 4] {
    let lanes = <T::Vector<S> as Vector<S, T>>::LEN;
    let values = &values[start..start + 4 * lanes];
    [
        Vector::load(simd, values),
        Vector::load(simd, &values[lanes..]),
        Vector::load(simd, &values[2 * lanes..]),
        Vector::load(simd, &values[3 * lanes..]),
    ]
}

/// Returns how often each operation's result is used on the way to the `results`.
fn count_uses(operations: &[Operation], results: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut uses = vec![0; operations.len()];
    results.for_each(|result| uses[result] += 1);
    for (n, operation) in operations.iter().enumerate().rev() {
        let operands = match *operation {
            _ if uses[n] == 0 => vec![],
            Operation::One | Operation::Read(_) => vec![],
            Operation::Add(a, b) => vec![a.operation, b.operation],
            Operation::Multiply(a, b) => vec![a, b],
            Operation::Apply(_, x) => vec![x.operation],
        };
        operands.into_iter().for_each(|operand| uses[operand] += 1);
    }
    uses
}

struct Compiler {
    operations: Vec<Operation>,
    uses: Vec<usize>,
    is_computed: Vec<bool>,
    program: Program,
}

impl Compiler {
    /// Adds an expression to a sum. A result that is needed only here gets no register of its own.
    fn add_to(&mut self, sum: &mut Sum, expression: Expression) {
        let Expression { factor, operation } = expression;
        let is_read = |x: Expression| matches!(self.operations[x.operation], Operation::Read(_));
        let is_spelt_out = match self.operations[operation] {
            Operation::One => true,
            Operation::Read(_) | Operation::Apply(..) => false,
            // Repeating the sum of two inputs is cheaper than storing it.
            Operation::Add(a, b) if is_read(a) && is_read(b) => true,
            Operation::Add(..) | Operation::Multiply(..) => self.uses[operation] == 1,
        };
        if is_spelt_out {
            self.spell_out(sum, expression);
        } else {
            sum.terms.push((factor, self.operand(operation)));
        }
    }

    /// Adds the parts of a constant, a sum or a product to a sum.
    fn spell_out(&mut self, sum: &mut Sum, Expression { factor, operation }: Expression) {
        match self.operations[operation] {
            Operation::One => sum.constant += factor,
            Operation::Add(a, b) => {
                self.add_to(sum, a.scaled(factor));
                self.add_to(sum, b.scaled(factor));
            }
            Operation::Multiply(a, b) => {
                sum.products.push((factor, [self.operand(a), self.operand(b)]));
            }
            Operation::Read(_) | Operation::Apply(..) => unreachable!("it has no parts"),
        }
    }

    /// Returns where an operation's result is, after any instructions that it still needs.
    fn operand(&mut self, operation: usize) -> Operand {
        let (mut sum, mut function) = (Sum::default(), None);
        match self.operations[operation] {
            Operation::Read(place) => {
                let inputs = &mut self.program.inputs;
                if !inputs.contains(&place) {
                    inputs.push(place);
                }
                return Operand::Input(inputs.iter().take_while(|input| **input != place).count());
            }
            _ if self.is_computed[operation] => return Operand::Register(operation),
            Operation::Apply(applied, argument) => {
                self.add_to(&mut sum, argument);
                function = Some(applied);
            }
            _ => self.spell_out(&mut sum, Expression { factor: 1.0, operation }),
        }
        self.emit(sum, Destination::Register(operation), function);
        self.is_computed[operation] = true;
        Operand::Register(operation)
    }

    /// Appends the instructions that put a sum in a register, or add it to an output.
    fn emit(&mut self, mut sum: Sum, destination: Destination, function: Option<Function>) {
        let mut accumulates = matches!(destination, Destination::Output(_));
        if accumulates && sum.constant != 0.0 {
            // An instruction that accumulates starts from its destination, and not from a constant.
            sum.terms.push((sum.constant, self.operand(Expression::constant(1.0).operation)));
        }
        loop {
            let part = Sum {
                constant: sum.constant,
                terms: sum.terms.drain(..sum.terms.len().min(MOST_TERMS)).collect(),
                products: sum.products.drain(..sum.products.len().min(MOST_TERMS)).collect(),
            };
            let is_last = sum.terms.is_empty() && sum.products.is_empty();
            let function = function.filter(|_| is_last);
            let instruction = Instruction { sum: part, destination, accumulates, function };
            self.program.instructions.push(instruction);
            if is_last {
                return;
            }
            accumulates = true;
        }
    }
}
