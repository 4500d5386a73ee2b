//! The surfaces that a point slides on. They are listed after its branches, and so go wherever those
//! do: into the stored run, a checkpoint and a restart file.

/// A switch, with its branch on the lower side of a surface and on the upper.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Member {
    pub branch: usize,
    pub sides: [f64; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Surface {
    /// Which of the [motions](super::Surfaces::motions) is kept at zero.
    pub condition: usize,
    /// The switches that change here. The level is that of the first.
    pub members: Vec<Member>,
}

impl Surface {
    /// Those that follow so many branches.
    pub fn listed(branches: &[f64], count: usize) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for &[condition, branch, low, high] in
            branches.get(count..).unwrap_or_default().as_chunks().0
        {
            let condition = condition as usize;
            let member = Member { branch: branch as usize, sides: [low, high] };
            match all.last_mut() {
                _ if member.branch >= count || condition >= 2 * count => {}
                Some(last) if last.condition == condition => last.members.push(member),
                _ => all.push(Self { condition, members: vec![member] }),
            }
        }
        all
    }

    /// Adds it to the list, and holds its switches on the upper side, where its level is defined.
    pub fn list(&self, branches: &mut Vec<f64>) {
        self.hold(true, branches);
        for &Member { branch, sides: [low, high] } in &self.members {
            branches.extend([self.condition as f64, branch as f64, low, high]);
        }
    }

    pub fn hold(&self, is_upper: bool, branches: &mut [f64]) {
        self.members.iter().for_each(|it| branches[it.branch] = it.sides[usize::from(is_upper)]);
    }

    pub fn lead(&self) -> usize {
        self.members[0].branch
    }

    /// Whether the switch moves its own level at once, through algebraic states.
    pub fn is_instant(&self) -> bool {
        self.condition == self.lead()
    }
}
