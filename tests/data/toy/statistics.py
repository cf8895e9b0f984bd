from entirematch.contract.declaring import about, record
from entirematch.contract.results.match import Diagnostics
from entirematch.estimation.analysis import Subject, effects_of_substudies
from entirematch.studies.substudies import match_each, matched_substudies


@record
class WaveDiagnostics(Diagnostics):
    latecomers: int = about("Those of later waves.")


def match_wave(study, cores, on_progress):
    matches = match_each(study, cores, on_progress)
    return matches.result(WaveDiagnostics(**vars(matches.found[0]), latecomers=study.layout.later))


def wave_effects(study, units, request):
    substudies = matched_substudies(study, units, request)
    return effects_of_substudies(substudies, lambda found: {Subject(): found[0]}, request)
