//! Fills the rows that a rank holds beyond its own. [`Layout::wrap`] fills the halo in x.
//!
//! [`Layout::wrap`]: super::Layout::wrap

use super::domain::Domain;
use super::precision::Levels;

impl Domain {
    /// Fills the fields' rows beyond this rank's own with its neighbours' values, in one exchange.
    pub fn exchange_halos(&self, fields: &mut [&mut dyn Levels]) {
        if self.ranks.count() == 1 {
            return;
        }
        let own = self.own.clone();
        let halos = |field: &dyn Levels| [field.held().start..own.start, own.end..field.held().end];
        let mut outgoing = [Vec::new(), Vec::new()];
        for field in fields.iter_mut() {
            let [south, north] = halos(*field).map(|halo| halo.len());
            outgoing[0].extend_from_slice(field.bytes_mut(own.start..own.start + south));
            outgoing[1].extend_from_slice(field.bytes_mut(own.end - north..own.end));
        }
        let incoming = self.ranks.exchange([&outgoing[0], &outgoing[1]]);
        for (side, mut bytes) in incoming.iter().map(Vec::as_slice).enumerate() {
            for field in fields.iter_mut() {
                let halo = field.bytes_mut(halos(*field)[side].clone());
                halo.copy_from_slice(&bytes[..halo.len()]);
                bytes = &bytes[halo.len()..];
            }
        }
    }
}
