//! The forecasts of a rank's tasks, by id.

use serde::{Deserialize, Serialize};

use super::forecast::{Evidence, Forecast, Noise};
use super::step::Step;
use crate::collective::id_map::{IdMap, NONE, Span};

/// Tasks, each with a forecast for each of `width` times.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Table {
    ids: Vec<u64>,
    width: usize,
    forecasts: Vec<Forecast>,
}

impl Table {
    pub(super) fn row(&self, task: usize) -> &[Forecast] {
        &self.forecasts[task * self.width..][..self.width]
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[Forecast]> {
        self.forecasts.chunks_exact(self.width.max(1))
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn select(&self, tasks: impl Iterator<Item = usize> + Clone) -> Self {
        let forecasts = tasks.clone().flat_map(|task| self.row(task)).copied().collect();
        Self { ids: tasks.map(|task| self.ids[task]).collect(), width: self.width, forecasts }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    /// As the last step listed them.
    pub(super) own: Table,
    pub(super) places: IdMap,
    /// Copies from the ranks that the last plan takes tasks from. The originals stay where they are,
    /// since the caller may ignore that plan.
    pub(super) arriving: Vec<Table>,
    /// The memory of the table before, for the next.
    spare: Vec<Forecast>,
}

/// A history with one step more, which does not count until all ranks have taken that step.
pub(super) struct Update {
    pub(super) table: Table,
    /// They are new only if the tasks are not as in the last step.
    pub(super) places: Option<IdMap>,
    pub(super) evidence: Evidence,
}

impl History {
    /// Otherwise names the task whose id is repeated. `speed` turns its seconds into weights.
    pub(super) fn update(
        &mut self,
        step: &Step<'_>,
        speed: &[f64],
        noise: &Noise,
    ) -> Result<Update, (usize, String)> {
        let (width, mut evidence) = (speed.len(), Evidence::default());
        let is_unchanged = step.ids == self.own.ids && width == self.own.width;
        let places = (!is_unchanged).then(|| places(&step.ids)).transpose()?;
        let mut forecasts = std::mem::take(&mut self.spare);
        forecasts.clear();
        forecasts.shrink_to(2 * step.ids.len() * width);
        forecasts.reserve_exact(step.ids.len() * width);
        let mut arrivals = IdMap::default();
        let arrived: Vec<&[Forecast]> = self.arriving.iter().flat_map(Table::rows).collect();
        let arriving = self.arriving.iter().flat_map(|table| &table.ids);
        arriving.zip(0..).for_each(|(&id, place)| *arrivals.slot(id) = place);
        let known = |id: u64| match self.places.get(id) {
            Some(place) => Some(self.own.row(place as usize)),
            None => arrivals.get(id).map(|place| arrived[place as usize]),
        };
        for (task, &id) in step.ids.iter().enumerate() {
            let own = if is_unchanged { Some(self.own.row(task)) } else { known(id) };
            let past = own.or_else(|| known((step.parent)(task)?)).unwrap_or_default();
            for (number, speed) in speed.iter().enumerate() {
                let mut forecast = past.get(number).copied().unwrap_or_default();
                forecast.record(
                    step.seconds(task, number) * speed,
                    own.is_none(),
                    noise,
                    &mut evidence,
                );
                forecasts.push(forecast);
            }
        }
        let ids = if is_unchanged { Vec::new() } else { step.ids.clone() };
        Ok(Update { table: Table { ids, width, forecasts }, places, evidence })
    }

    pub(super) fn adopt(&mut self, Update { table, places, .. }: Update) {
        self.spare = std::mem::replace(&mut self.own.forecasts, table.forecasts);
        self.arriving = Vec::new();
        if let Some(places) = places {
            (self.own.ids, self.own.width, self.places) = (table.ids, table.width, places);
        }
    }
}

fn places(ids: &[u64]) -> Result<IdMap, (usize, String)> {
    let mut places = IdMap::suited_to(Span::of(ids.iter().copied()));
    for (task, &id) in ids.iter().enumerate() {
        match std::mem::replace(places.slot(id), task as u32) {
            NONE => {}
            first => return Err((task, format!("its id {id} is repeated from task {first}"))),
        }
    }
    Ok(places)
}
