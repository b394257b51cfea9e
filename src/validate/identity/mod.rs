use super::{Assessed, Structure};
use crate::error::{Error, ErrorKind};
use crate::pull::{Event, PullFilter};

pub(crate) struct IdentityFilter<'s, P>(P, std::marker::PhantomData<&'s ()>);

impl<'s, P: Assessed<'s>> IdentityFilter<'s, P> {
    pub fn new(upstream: P) -> Self {
        Self(upstream, std::marker::PhantomData)
    }
}

impl<'s, P: Assessed<'s>> PullFilter for IdentityFilter<'s, P> {
    type Upstream = P;

    fn upstream(&self) -> &P {
        &self.0
    }

    fn upstream_mut(&mut self) -> &mut P {
        &mut self.0
    }

    #[inline(always)]
    fn filter_next(&mut self) -> Result<Event, Error> {
        let event = self.0.next()?;
        let structure = self.0.structure();
        if event == Event::EndDocument && !structure.model().constraints.is_empty() {
            return Err(Error::new(ErrorKind::Usage, "identity cannot be checked"));
        }
        Ok(event)
    }
}

impl<'s, P: Assessed<'s>> Assessed<'s> for IdentityFilter<'s, P> {
    fn structure(&self) -> &Structure<'s> {
        self.0.structure()
    }

    fn structure_mut(&mut self) -> &mut Structure<'s> {
        self.0.structure_mut()
    }
}
