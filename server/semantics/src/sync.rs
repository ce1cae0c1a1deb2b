//! What each synchronising step means to the thread that takes it. What it does to others is its
//! [`SyncEffect`], which the caller applies.

use dynpar_model::{Fault, NOBODY, Place, Reach, SELF, SyncOp, Value};

use crate::control::{Address, Sleep, Strand};
use crate::outcome::{Access, Effect, Refusal, SyncEffect};
use crate::surroundings::{Question, Surroundings};

pub(crate) struct SyncStep<'s, 'a> {
    pub(crate) strand: &'s mut Strand,
    pub(crate) around: Surroundings<'a>,
    /// The initial value of the step's variable, if it has one.
    pub(crate) initial: Option<Value>,
}

impl SyncStep<'_, '_> {
    pub(crate) fn take(mut self, operation: &SyncOp, edge: u32) -> Result<Effect, Refusal> {
        let effect = match operation {
            SyncOp::EnterAtomic => return nest(&mut self.strand.atomic, 1),
            SyncOp::LeaveAtomic => return nest(&mut self.strand.atomic, -1),
            SyncOp::EnterIdle => return nest(&mut self.strand.idle, 1),
            SyncOp::LeaveIdle => return nest(&mut self.strand.idle, -1),
            SyncOp::RequireParent if self.around.is_root => return Err(Fault::NoParent.into()),
            SyncOp::RequireParent => return Ok(Effect::Silent),
            SyncOp::Guard { condition, .. } => {
                let passes = condition.holds(&self.strand.top.values())?;
                return if passes { Ok(Effect::Silent) } else { Err(Refusal::Waits) };
            }
            SyncOp::Lock { place, .. } => match self.holder(place)? {
                (mutex, NOBODY) => SyncEffect::Lock(mutex),
                _ => return Err(Refusal::Waits),
            },
            SyncOp::TryLock { place, result } => {
                let (mutex, holder) = self.holder(place)?;
                self.strand.top.set(*result, Value::Bool(holder == NOBODY));
                if holder == NOBODY { SyncEffect::Lock(mutex) } else { SyncEffect::Busy(mutex) }
            }
            SyncOp::Unlock(place) => match self.holder(place)? {
                (mutex, SELF) => SyncEffect::Unlock(mutex),
                _ => return Err(Fault::NotHolder.into()),
            },
            SyncOp::Sleep { place, .. } => {
                let condition = self.address(place)?;
                let sleep =
                    Sleep { condition: condition.clone(), at: (self.strand.top.code, edge) };
                if self.strand.sleep.replace(Box::new(sleep)).is_some() {
                    return Err(Fault::SecondWait.into());
                }
                SyncEffect::Sleep(condition)
            }
            SyncOp::Notify { place, all } => {
                SyncEffect::Notify { condition: self.address(place)?, all: *all }
            }
            SyncOp::Fork { process, arguments, origin } => {
                SyncEffect::Fork(self.strand.top.kind(process, arguments, origin)?)
            }
            SyncOp::Join => match (self.around.ask)(Question::HaveChildrenEnded) {
                Some(Value::Bool(false)) => return Err(Refusal::Waits),
                _ => SyncEffect::Join,
            },
            SyncOp::ReadNat { place, result, ceiling } => {
                let (Address { reach, cell }, count) = self.count(place, *ceiling)?;
                self.strand.top.set(*result, Value::Number(count.min(*ceiling)));
                return Ok(Effect::Read(Access { reach, cell, value: Value::Number(count) }));
            }
            SyncOp::AddNat { place, amount } => {
                let amount = number(Some(amount.evaluate(&self.strand.top.values())?))?;
                let (Address { reach, cell }, count) =
                    self.count(place, amount.saturating_neg().max(0))?;
                let sum = count.checked_add(amount).ok_or(Refusal::TooLarge)?;
                if sum < 0 {
                    return Err(Fault::BelowZero.into());
                }
                SyncEffect::Add {
                    access: Access { reach, cell, value: Value::Number(sum) },
                    amount,
                }
            }
            SyncOp::ReadThread { place, result } => {
                let (address, holder) = self.holder(place)?;
                self.strand.top.set(*result, Value::Number(holder));
                SyncEffect::ReadThread(address, None)
            }
            SyncOp::WriteThread { place, is_self } => {
                SyncEffect::WriteThread { address: self.address(place)?, is_self: *is_self }
            }
        };
        Ok(Effect::Sync(effect))
    }

    fn address(&self, place: &Place) -> Result<Address, Fault> {
        if self.around.is_root && place.reach == Reach::Parent {
            return Err(Fault::NoParent);
        }
        Ok(Address { reach: place.reach, cell: self.strand.top.cell(place)? })
    }

    fn holder(&mut self, place: &Place) -> Result<(Address, i64), Fault> {
        let address = self.address(place)?;
        let answer = (self.around.ask)(Question::Holder(address.reach, &address.cell));
        Ok((address, number(answer.or(Some(Value::Number(NOBODY))))?))
    }

    fn count(&mut self, place: &Place, ceiling: i64) -> Result<(Address, i64), Fault> {
        let address = self.address(place)?;
        let question = Question::Count { reach: address.reach, cell: &address.cell, ceiling };
        let answer = (self.around.ask)(question).or(self.initial.take());
        Ok((address, number(answer)?))
    }
}

fn number(value: Option<Value>) -> Result<i64, Fault> {
    if let Some(Value::Number(number)) = value { Ok(number) } else { Err(Fault::IllTyped) }
}

fn nest(depth: &mut u32, by: i32) -> Result<Effect, Refusal> {
    *depth = depth.checked_add_signed(by).ok_or(Fault::IllTyped)?;
    Ok(Effect::Silent)
}
