//! The user's own options for `sbatch`, as far as they bear on what else to ask for.

use itertools::Itertools;

#[derive(Clone, Default)]
pub struct SbatchOptions(pub Vec<String>);

impl SbatchOptions {
    /// The value of an option, and the places of its words. `short` may be empty.
    fn find(&self, long: &str, short: &str) -> Option<(&str, std::ops::Range<usize>)> {
        self.0.iter().enumerate().rev().find_map(|(at, word)| {
            let joined = word.strip_prefix(long).and_then(|rest| rest.strip_prefix('='));
            match joined.or_else(|| word.strip_prefix(short).filter(|rest| !short.is_empty() && !rest.is_empty())) {
                Some(value) => Some((value, at..at + 1)),
                None => Some((self.0.get(at + 1)?.as_str(), at..at + 2)).filter(|_| word == long || word == short),
            }
        })
    }

    pub fn value(&self, long: &str, short: &str) -> Option<&str> {
        self.find(long, short).map(|found| found.0)
    }

    /// The first number in an option's value, such as the least of `--nodes=2-4`.
    pub fn number(&self, long: &str, short: &str) -> Option<usize> {
        self.value(long, short)?.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    }

    pub fn has_any(&self, starts: &[&str]) -> bool {
        self.0.iter().any(|word| starts.iter().any(|start| word.starts_with(start)))
    }

    /// Takes out a flag, and says whether it was there.
    pub fn take_flag(&mut self, names: &[&str]) -> bool {
        self.0.extract_if(.., |word| names.contains(&word.as_str())).count() > 0
    }

    pub fn without(mut self, long: &str, short: &str) -> Self {
        while let Some((_, words)) = self.find(long, short) {
            self.0.drain(words);
        }
        self
    }
}

/// The minutes of one of Slurm's times, such as `90`, `1:30:00` or `2-12`, rounded up.
pub fn minutes(time: &str) -> Option<u32> {
    let (days, rest) = time.split_once('-').map_or((None, time), |(days, rest)| (Some(days), rest));
    let parts: Vec<u64> = rest.split(':').map(|part| part.parse::<u32>().ok().map(u64::from)).collect::<Option<_>>()?;
    let units: &[u64] = if days.is_some() || parts.len() == 3 { &[3600, 60, 1] } else { &[60, 1] };
    let seconds: u64 = parts.iter().zip(units).map(|(part, unit)| part * unit).sum();
    let days = days.map_or(Some(0), |days| days.parse::<u32>().ok())?;
    u32::try_from(seconds.div_ceil(60) + 1440 * u64::from(days)).ok().filter(|&minutes| minutes > 0)
}

/// The tasks of an `--array`, such as `0-15%4` or `2,5-9:2`, in order.
pub fn array_tasks(array: &str) -> Option<Vec<usize>> {
    let part = |part: &str| {
        let (range, step) = part.split_once(':').unwrap_or((part, "1"));
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let [first, last, step] =
            [first, last, step].map(|number| number.parse::<u32>().ok().filter(|&number| number <= 1 << 22));
        Some((first? as usize..=last? as usize).step_by(step.filter(|&step| step > 0)? as usize))
    };
    let parts = array.split('%').next()?.split(',').map(part).collect::<Option<Vec<_>>>()?;
    Some(parts.into_iter().flatten().sorted().dedup().collect_vec()).filter(|tasks| !tasks.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_times_and_arrays_are_read_as_sbatch_reads_them() {
        let options =
            SbatchOptions("-N2-4 --ntasks-per-node=8 --time 5 -a 1,2".split(' ').map(str::to_owned).collect());
        assert_eq!((options.number("--nodes", "-N"), options.value("--ntasks", "-n")), (Some(2), None));
        assert_eq!(options.without("--array", "-a").0.join(" "), "-N2-4 --ntasks-per-node=8 --time 5");
        assert_eq!(
            ["90", "1:30", "1:30:00", "2-12", "infinite"].map(minutes),
            [Some(90), Some(2), Some(90), Some(3600), None]
        );
        assert_eq!(["0-2%2", "2,5-9:4", "x"].map(array_tasks), [Some(vec![0, 1, 2]), Some(vec![2, 5, 9]), None]);
    }
}
