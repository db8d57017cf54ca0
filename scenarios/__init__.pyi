from ._api.calibrate import CalibrationResult as CalibrationResult, calibrate as calibrate
from ._api.check import check as check
from ._api.design import DesignResult as DesignResult, design as design
from ._api.draw import draw as draw
from ._api.fit import FitResult as FitResult, fit as fit
from ._api.knockout import KnockoutResult as KnockoutResult, knockout as knockout
from ._api.pilot import PilotResult as PilotResult, pilot as pilot
from ._api.predict import PredictionResult as PredictionResult, predict as predict
from ._api.reproduce import ReproductionResult as ReproductionResult, reproduce as reproduce
from ._api.result import Result as Result, load_result as load_result
from ._api.run import run as run
from ._api.sensitivity import SensitivityResult as SensitivityResult, sensitivity as sensitivity
from ._api.tracks import TracksResult as TracksResult, tracks as tracks
from ._catalogue import catalogue as catalogue, new as new
from ._errors import ScenarioError as ScenarioError
from ._format.loading import load as load
from ._format.scenario import Scenario as Scenario, Treatment as Treatment
from ._format.schema import schema as schema
from ._web.app.launch import app as app
from ._web.launch import view as view
