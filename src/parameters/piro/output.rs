//! The list being built in the builder's layout, and the paths in it.

use crate::parameters::error::Remark;
use crate::parameters::tree::{ParameterList, ParameterValue};

pub const FINAL_TIME: &[&str] = &["Integrator Settings", "Final Time"];
pub const STEPPER_TYPE: &[&str] = &["Stepper Settings", "Stepper Selection", "Stepper Type"];
pub const TABLEAU_SELECTION: &[&str] =
    &["Stepper Settings", "Runge Kutta Butcher Tableau Selection"];

#[derive(Default)]
pub(in crate::parameters) struct Rearranged {
    pub list: ParameterList,
    pub warnings: Vec<Remark>,
    pub mistakes: Vec<Remark>,
}

impl Rearranged {
    /// Sets a value unless the deck does, or has a mistake on the way that must stay to be reported.
    pub(super) fn fill(&mut self, path: &[&str], value: impl Into<ParameterValue>) {
        let is_open = |n| {
            self.list.descend(&path[..n]).is_none_or(|it| n < path.len() && it.as_list().is_some())
        };
        if (1..=path.len()).all(is_open) {
            self.list.put(path, value.into());
        }
    }

    /// Picks a member in the selection list at `path`, and gives it its sublist.
    pub(super) fn select(
        &mut self,
        path: &[&str],
        key: &str,
        name: ParameterValue,
        sublist: Option<ParameterValue>,
    ) {
        if let (Some(name), Some(sublist)) = (name.as_text(), sublist.filter(|it| !it.is_empty())) {
            self.fill(&[path, &[name]].concat(), sublist);
        }
        self.fill(&[path, &[key]].concat(), name);
    }

    pub(super) fn warn(
        &mut self,
        path: &[impl AsRef<str>],
        value: &ParameterValue,
        why: impl Into<String>,
    ) {
        self.warnings.push(Remark::new(path, value.place.as_ref(), why));
    }

    pub(super) fn complain(
        &mut self,
        path: &[impl AsRef<str>],
        value: &ParameterValue,
        why: impl Into<String>,
    ) {
        self.mistakes.push(Remark::new(path, value.place.as_ref(), why));
    }
}
