//! The exact value of a fleet. Where `direct_share` binds, each scene has a curve of on-time against direct patients,
//! and a knapsack picks a point on each. A curve starts as its linear bound, and only points that contend are solved whole.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::block::Rules;
use super::knapsack::{Item, choose};
use super::network::Network;
use super::recourse::{Question, Recourse, Response, Terms, Unsolved, Warm};
use super::scenario_model::{ScenarioModel, expected, least_direct};
use crate::algorithms::team::Team;
use crate::base::error::{Error, Result};
use crate::base::text::quoted;

#[derive(Clone, Copy)]
pub struct Assessor<'a> {
    pub network: &'a Network<'a>,
    pub scenes: &'a [ScenarioModel],
    pub fleet: &'a [f64],
    pub direct_share: f64,
}

/// The most on time with at least so many direct; `None` if that many cannot be.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Point {
    direct: u32,
    on_time: Option<f64>,
    is_exact: bool,
}

pub struct Valuation {
    /// For each scene, its direct patients at least, and its patients on time.
    pub points: Vec<(u32, f64)>,
    /// Expected patients on time, and a proved limit to them.
    pub on_time: f64,
    pub most: f64,
    /// What one more direct patient costs at the margin.
    pub price: f64,
}

pub enum Assessed {
    Valued(Valuation),
    /// At most this expected number can go straight to a major centre.
    TooFewDirect(f64),
    /// The scenes in which not everyone can be carried.
    Stranded(Vec<usize>),
}

impl<'a> Assessor<'a> {
    /// A share of 1 needs no knapsack: it rules out transfers in every scene that counts.
    pub fn allows_transfers(scene: &ScenarioModel, direct_share: f64) -> bool {
        direct_share < 1.0 || scene.probability == 0.0
    }

    /// Does something with each of some scenes' problems, over the team, and keeps their warm starts.
    pub fn each<T: Serialize + serde::de::DeserializeOwned + Send>(
        &self,
        scenes: &[usize],
        terms: impl Fn(&ScenarioModel) -> Terms + Sync,
        warm: &mut [Warm],
        team: &Team,
        task: impl Fn(usize, &mut Recourse<'_>) -> Result<T, Unsolved> + Sync,
    ) -> Result<Vec<T>> {
        let done = team.map(scenes.len(), |at| {
            let (index, scene) = (scenes[at], &self.scenes[scenes[at]]);
            let mut recourse =
                Recourse::new(Rules { network: self.network, scene }, self.fleet, terms(scene), warm[index].clone());
            task(index, &mut recourse).ok().map(|result| (result, recourse.into_warm()))
        });
        let keep = |(&index, done): (&usize, Option<(T, Warm)>)| {
            let failed =
                || Error::Failed(format!("HiGHS could not solve scenario {}", quoted(&self.scenes[index].name)));
            done.map(|(result, kept)| (warm[index] = kept, result).1).ok_or_else(failed)
        };
        scenes.iter().zip(done).map(keep).collect()
    }

    pub fn all(&self) -> Vec<usize> {
        (0..self.scenes.len()).collect()
    }

    pub fn terms(&self) -> impl Fn(&ScenarioModel) -> Terms + Sync + use<> {
        let share = self.direct_share;
        move |scene| Terms { allows_transfers: Self::allows_transfers(scene, share), allows_stranding: false }
    }

    pub fn assess(&self, warm: &mut [Warm], team: &Team) -> Result<Assessed> {
        let whole = |least_direct: u32| Question { least_direct, is_whole: true, price: 0.0 };
        let exact = |response: Response| Point {
            direct: response.direct as u32,
            on_time: Some(response.on_time),
            is_exact: true,
        };
        let starts =
            self.each(&self.all(), self.terms(), warm, team, |_, recourse| Ok(recourse.solve(whole(0))?.map(exact)))?;
        let stranded: Vec<usize> = starts.iter().positions(Option::is_none).collect();
        if !stranded.is_empty() {
            // It may be only the ban on transfers that fails. The curves then show how many can be direct.
            let relaxed = Self { direct_share: 1.0 - f64::EPSILON, ..*self };
            return if self.direct_share < 1.0 { Ok(Assessed::Stranded(stranded)) } else { relaxed.assess(warm, team) };
        }
        let mut curves: Vec<Vec<Point>> = starts.into_iter().flatten().map(|start| vec![start]).collect();
        let need = least_direct(self.scenes, self.direct_share);
        if expected(self.scenes, |scene| curves[scene][0].direct.into()) < need * (1.0 - 1e-9) {
            let rest = self.each(&self.all(), self.terms(), warm, team, |scene, recourse| {
                linear_curve(recourse, curves[scene][0].direct + 1..=self.scenes[scene].patients)
            })?;
            curves.iter_mut().zip(rest).for_each(|(curve, rest)| curve.extend(rest));
        }
        loop {
            curves.iter_mut().for_each(|curve| curve.retain(|point| point.on_time.is_some()));
            let items = |(curve, scene): (&Vec<Point>, &ScenarioModel)| -> Vec<Item> {
                let item = |point: &Point| Item {
                    weight: scene.probability * f64::from(point.direct),
                    value: scene.probability * point.on_time.unwrap_or(0.0),
                };
                curve.iter().take(if scene.probability > 0.0 { usize::MAX } else { 1 }).map(item).collect()
            };
            let Some(choice) = choose(&curves.iter().zip(self.scenes).map(items).collect::<Vec<_>>(), need) else {
                let most = |scene: usize| curves[scene].last().map_or(0.0, |point| point.direct.into());
                return Ok(Assessed::TooFewDirect(expected(self.scenes, most)));
            };
            if choice.picks.iter().zip(&curves).all(|(&pick, curve)| curve[pick].is_exact) {
                let point =
                    |(&pick, curve): (&usize, &Vec<Point>)| (curve[pick].direct, curve[pick].on_time.unwrap_or(0.0));
                let points = choice.picks.iter().zip(&curves).map(point).collect();
                return Ok(Assessed::Valued(Valuation {
                    points,
                    on_time: choice.value,
                    most: choice.most,
                    price: choice.price,
                }));
            }
            let doubts = |scene: usize| -> Vec<usize> {
                let points = choice.contenders[scene].iter().copied().chain([choice.picks[scene]]);
                points.filter(|&at| !curves[scene][at].is_exact).unique().collect()
            };
            let doubtful: Vec<usize> = self.all().into_iter().filter(|&scene| !doubts(scene).is_empty()).collect();
            let solved = self.each(&doubtful, self.terms(), warm, team, |scene, recourse| {
                let solve = |at: usize| {
                    Ok((at, recourse.solve(whole(curves[scene][at].direct))?.map(|response| response.on_time)))
                };
                doubts(scene).into_iter().map(solve).collect::<Result<Vec<_>, _>>()
            })?;
            for (scene, points) in doubtful.into_iter().zip(solved) {
                points.into_iter().for_each(|(at, on_time)| {
                    curves[scene][at] = Point { on_time, is_exact: true, ..curves[scene][at] }
                });
            }
        }
    }
}

fn linear_curve(recourse: &mut Recourse<'_>, counts: impl Iterator<Item = u32>) -> Result<Vec<Point>, Unsolved> {
    let mut curve = Vec::new();
    for direct in counts {
        let Some(response) = recourse.solve(Question { least_direct: direct, ..Question::default() })? else { break };
        curve.push(Point { direct, on_time: Some(response.on_time), is_exact: response.is_whole() });
    }
    Ok(curve)
}
