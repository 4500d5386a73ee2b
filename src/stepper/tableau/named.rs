//! The tableaus without options, under their Rythmos names.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::butcher::Tableau;
use super::family::TableauSettings;
use super::{diagonal, explicit, implicit};
use crate::parameters::{InputError, register};

macro_rules! tableaus {
    ($($(#[$doc:meta])* $name:literal => $settings:ident = $tableau:path,)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        struct $settings {
            /// A remark, which has no effect.
            #[serde(rename = "Description")]
            description: String,
        }

        register!(TableauSettings, $name, $settings);

        impl TableauSettings for $settings {
            fn tableau(&self) -> Result<Tableau, InputError> {
                Ok($tableau())
            }
        }
    )*};
}

tableaus! {
    /// Euler's explicit method.
    "Forward Euler" => ForwardEuler = explicit::forward_euler,
    /// The explicit midpoint rule.
    "Explicit 2 Stage 2nd order by Runge" => Midpoint = explicit::midpoint,
    /// The explicit trapezoidal rule, or Heun's method.
    "Explicit Trapezoidal" => Trapezoidal = explicit::trapezoidal,
    /// The optimal two-stage strong-stability-preserving method.
    "Explicit 2 Stage 2nd order TVD" => Tvd2 = explicit::tvd2,
    /// Kutta's third-order method.
    "Explicit 3 Stage 3rd order" => Kutta3 = explicit::kutta3,
    /// Heun's third-order method.
    "Explicit 3 Stage 3rd order by Heun" => Heun3 = explicit::heun3,
    /// The optimal three-stage strong-stability-preserving method.
    "Explicit 3 Stage 3rd order TVD" => Tvd3 = explicit::tvd3,
    /// Runge's third-order method.
    "Explicit 4 Stage 3rd order by Runge" => Runge3 = explicit::runge3,
    /// A method for waves, stable far along the imaginary axis.
    "Explicit 5 Stage 3rd order by Kinnmark and Gray" => KinnmarkGray = explicit::kinnmark_gray,
    /// The classical fourth-order Runge-Kutta method.
    "Explicit 4 Stage" => Classical = explicit::classical,
    /// Kutta's 3/8 rule.
    "Explicit 3/8 Rule" => ThreeEighths = explicit::three_eighths,
    /// Euler's implicit method.
    "Backward Euler" => BackwardEuler = diagonal::backward_euler,
    /// Crouzeix's three-stage SDIRK.
    "Singly Diagonal IRK 3 Stage 4th order" => Crouzeix = diagonal::crouzeix,
    /// Hairer and Wanner's stiffly accurate SDIRK.
    "Singly Diagonal IRK 5 Stage 4th order" => Sdirk4 = diagonal::sdirk4,
    /// Cooper and Sayfy's fifth-order SDIRK.
    "Singly Diagonal IRK 5 Stage 5th order" => CooperSayfy = diagonal::cooper_sayfy,
    /// A method with one implicit stage, for problems that are not stiff.
    "Diagonal IRK 2 Stage 3rd order" => HammerHollingsworth = diagonal::hammer_hollingsworth,
    /// The implicit midpoint rule, which is symplectic.
    "Implicit 1 Stage 2nd order Gauss" => Gauss1 = implicit::gauss1,
    /// Collocation at two Gauss points, which is symplectic.
    "Implicit 2 Stage 4th order Gauss" => Gauss2 = implicit::gauss2,
    /// Collocation at three Gauss points, which is symplectic.
    "Implicit 3 Stage 6th order Gauss" => Gauss3 = implicit::gauss3,
    /// Another name for the two-stage Gauss method.
    "Implicit 2 Stage 4th Order Hammer & Hollingsworth" => HammerHollingsworth4 = implicit::gauss2,
    /// Another name for the three-stage Gauss method.
    "Implicit 3 Stage 6th Order Kuntzmann & Butcher" => KuntzmannButcher = implicit::gauss3,
    /// Radau IA with one stage.
    "Implicit 1 Stage 1st order Radau left" => RadauIa1 = implicit::radau_ia1,
    /// Radau IA with two stages.
    "Implicit 2 Stage 3rd order Radau left" => RadauIa2 = implicit::radau_ia2,
    /// Radau IA with three stages.
    "Implicit 3 Stage 5th order Radau left" => RadauIa3 = implicit::radau_ia3,
    /// Radau IIA with one stage.
    "Implicit 1 Stage 1st order Radau right" => RadauIia1 = implicit::radau_iia1,
    /// Radau IIA with two stages.
    "Implicit 2 Stage 3rd order Radau right" => RadauIia2 = implicit::radau_iia2,
    /// Radau IIA with three stages.
    "Implicit 3 Stage 5th order Radau right" => RadauIia3 = implicit::radau_iia3,
    /// Lobatto IIIA with two stages.
    "Implicit 2 Stage 2nd order Lobatto A" => LobattoIiia2 = implicit::lobatto_iiia2,
    /// Lobatto IIIA with three stages.
    "Implicit 3 Stage 4th order Lobatto A" => LobattoIiia3 = implicit::lobatto_iiia3,
    /// Lobatto IIIA with four stages.
    "Implicit 4 Stage 6th order Lobatto A" => LobattoIiia4 = implicit::lobatto_iiia4,
    /// Lobatto IIIB with two stages.
    "Implicit 2 Stage 2nd order Lobatto B" => LobattoIiib2 = implicit::lobatto_iiib2,
    /// Lobatto IIIB with three stages.
    "Implicit 3 Stage 4th order Lobatto B" => LobattoIiib3 = implicit::lobatto_iiib3,
    /// Lobatto IIIB with four stages.
    "Implicit 4 Stage 6th order Lobatto B" => LobattoIiib4 = implicit::lobatto_iiib4,
    /// Lobatto IIIC with two stages.
    "Implicit 2 Stage 2nd order Lobatto C" => LobattoIiic2 = implicit::lobatto_iiic2,
    /// Lobatto IIIC with three stages.
    "Implicit 3 Stage 4th order Lobatto C" => LobattoIiic3 = implicit::lobatto_iiic3,
    /// Lobatto IIIC with four stages.
    "Implicit 4 Stage 6th order Lobatto C" => LobattoIiic4 = implicit::lobatto_iiic4,
}
