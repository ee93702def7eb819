//! The commands as a newcomer meets them.

use crate::support::Sandbox;

#[test]
fn new_lists_the_examples_and_never_overwrites_a_copy() {
    let sandbox = Sandbox::new();
    sandbox.qgyre("new").exits(0).says("demo").says("stommel");
    sandbox.qgyre("new stomel").exits(2).says("did you mean stommel");
    assert!(sandbox.list(".").is_empty());

    sandbox.qgyre("new demo").exits(0);
    assert_eq!(sandbox.read("demo.toml"), include_bytes!("../../configs/demo.toml"));
    sandbox.write("demo.toml", "edited");
    sandbox.qgyre("new demo").exits(2).says("demo.toml already exists");
    assert_eq!(sandbox.read("demo.toml"), b"edited");
}
