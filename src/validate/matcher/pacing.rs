//! Decides when the matcher steps aside. Where markup does not repeat, looking for steps and
//! recording them only adds to the plain path's work.
//!
//! All amounts are rough counts of instructions.

const LOOK_UP: i64 = 150;
const RECORDING: i64 = 2_500;
const SAVED_A_BYTE: i64 = 20;
/// What it may spend on each event that it leaves alone.
const ALLOWED_AN_EVENT: i64 = 20;
const MOST_CREDIT: i64 = 4_000 * RECORDING;
/// For so many events it rests once its credit is used up.
const REST: u32 = 8_192;

pub(super) struct Pacing {
    credit: i64,
    rest: u32,
    /// Since the last rest.
    saved: i64,
    spent: i64,
    is_useless: bool,
}

impl Default for Pacing {
    fn default() -> Self {
        Self { credit: MOST_CREDIT, rest: 0, saved: 0, spent: 0, is_useless: false }
    }
}

impl Pacing {
    /// Whether to leave the next event alone.
    #[inline(always)]
    pub fn rests(&mut self) -> bool {
        let rests = self.rest > 0;
        self.rest -= u32::from(rests);
        rests
    }

    #[inline]
    pub fn note_replay(&mut self, bytes: usize) {
        self.credit = MOST_CREDIT.min(self.credit + SAVED_A_BYTE * bytes as i64);
        self.saved = self.saved.saturating_add(SAVED_A_BYTE * bytes as i64);
        self.spend(LOOK_UP);
    }

    pub fn note_recording(&mut self) {
        self.spend(RECORDING);
    }

    /// Whether the steps have saved so little before the last rest that they are not worth keeping.
    #[inline]
    pub fn take_is_useless(&mut self) -> bool {
        std::mem::take(&mut self.is_useless)
    }

    #[inline]
    fn spend(&mut self, amount: i64) {
        self.credit -= amount;
        self.spent = self.spent.saturating_add(amount);
        if self.credit < 0 {
            self.is_useless = std::mem::take(&mut self.saved) < std::mem::take(&mut self.spent) / 32;
            self.rest = REST;
            self.credit += i64::from(REST) * ALLOWED_AN_EVENT;
        }
    }
}
