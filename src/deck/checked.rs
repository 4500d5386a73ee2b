//! A deck that has been read, with the list that it came from.

use super::data_files::{self, FileInUse};
use super::root::Deck;
use super::sensitivity::SensitivitySettings;
use crate::control::Pace;
use crate::model::{DataFile, ModelEvaluator};
use crate::parallel::Communicator;
use crate::parameters::{InputError, Loaded, ParameterList, Verbosity};

#[derive(Debug)]
pub(crate) struct CheckedDeck {
    pub loaded: Loaded<Deck>,
    pub verbosity: Verbosity,
    /// One for each setting that names a data file.
    pub files: Vec<FileInUse>,
}

impl std::ops::Deref for CheckedDeck {
    type Target = Deck;

    fn deref(&self) -> &Deck {
        &self.loaded.value
    }
}

impl CheckedDeck {
    /// Fails with every mistake in the settings and expressions.
    pub fn read(parameters: &ParameterList, sublist: Option<&str>) -> Result<Self, InputError> {
        let (deck, mut mistakes) = Self::draft(parameters, sublist)?;
        // A deck that is refused anyway has its equations checked too, to report all in one go.
        let has_equations = !deck.model.typed.equations.is_empty();
        if !mistakes.is_empty() && has_equations && deck.knows_all_names() {
            let refusal = deck.prepared_model(&Communicator::serial()).err();
            mistakes.extend(refusal.and_then(|error| deck.genuine(error)));
        }
        InputError::gather(mistakes).map_err(InputError::in_order)?;
        Ok(deck)
    }

    /// A deck, and the mistakes in its settings. If there are any, it is good only for finding
    /// further ones.
    pub fn draft(
        parameters: &ParameterList,
        sublist: Option<&str>,
    ) -> Result<(Self, Vec<InputError>), InputError> {
        let (mut loaded, mistakes) = parameters.load_valid_part::<Deck>(sublist)?;
        let mut mistakes = Vec::from_iter(mistakes);
        let files = data_files::read(&mut loaded, &mut mistakes);
        let further = complete(&mut loaded).err();
        let deck = Self { verbosity: loaded.verbosity(), loaded, files };
        mistakes.extend(further.and_then(|error| deck.genuine(error)));
        Ok((deck, mistakes))
    }

    /// A deck's settings with every default filled in, and blanks for where its data files are. The
    /// files are not read.
    pub fn settings_alone(parameters: &ParameterList) -> Result<ParameterList, InputError> {
        let (mut loaded, mistakes) = parameters.load_valid_part::<Deck>(None)?;
        mistakes.map_or_else(|| complete(&mut loaded), Err)?;
        loaded.value.files_mut().into_iter().for_each(|(_, file)| *file = DataFile::default());
        Ok(loaded.resolved())
    }

    /// Whether a draft can be asked for its model without false mistakes about names.
    pub fn knows_all_names(&self) -> bool {
        self.declares_all_names(&self.loaded.losses)
    }

    /// The mistakes found with a draft, with their lines and without those that follow from others.
    pub fn genuine(&self, error: InputError) -> Option<InputError> {
        Some(self.locate(error.retain(|path| !Deck::is_follow_on(path, &self.loaded.losses))?))
    }

    /// Adds the file and line to a mistake in a setting.
    pub fn locate(&self, mistake: InputError) -> InputError {
        mistake.locate(&self.loaded.list)
    }

    /// The deck's model, with the derivatives that the deck will ask for.
    pub fn prepared_model(
        &self,
        ranks: &Communicator,
    ) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let model = self.build_model(ranks).map_err(|error| self.locate(error))?;
        let is_second_order =
            |it: &SensitivitySettings| it.hessian || !it.hessian_direction.is_empty();
        model.prepare_derivatives(
            self.sensitivity.as_ref().map_or(0, |it| 1 + usize::from(is_second_order(it))),
        );
        Ok(model)
    }
}

/// Fills in the choices that depend on other settings, and checks what needs no model.
fn complete(loaded: &mut Loaded<Deck>) -> Result<(), InputError> {
    let deck = &mut loaded.value;
    let pacing = deck.pacing((deck.integrator.final_time - deck.integrator.initial_time).abs());
    let stepper = &mut deck.stepping.stepper;
    if !stepper.is_named() || stepper.get().is_none() {
        let is_fixed = pacing.as_ref().is_ok_and(|pacing| matches!(pacing.pace(), Pace::Fixed(_)));
        let default = stepper.switched_to(if is_fixed { "Backward Euler" } else { "Automatic" });
        *stepper = default.unwrap_or_default();
    }
    let (tableau, name) = (&deck.stepping.tableau, deck.stepping.stepper.name());
    if tableau.get().is_some() && !deck.stepper()?.takes_tableau() {
        let path = ["Stepper Settings", "Runge Kutta Butcher Tableau Selection"];
        let remark = format!(
            "the tableau has no effect: `{name}` takes none, unlike `Explicit RK` and `Implicit RK`"
        );
        loaded.warnings.push(InputError::at(&path, remark).locate(&loaded.list).to_string());
    }
    let mistakes = [
        deck.check_verify().err(),
        pacing.err(),
        deck.limits().err(),
        deck.sweep.as_ref().and_then(|sweep| sweep.check().err()),
        deck.buffer.create().err(),
        tableau.get().and_then(|tableau| tableau.tableau().err()),
        deck.output.check(deck.integrator.initial_time, deck.integrator.final_time).err(),
    ];
    InputError::gather(mistakes.into_iter().flatten())
}
