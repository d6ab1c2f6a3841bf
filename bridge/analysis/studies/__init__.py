"""Whether the design of a study identifies its parameters, decided exactly; and if not, what would."""

from afim.analysis.identifiability.local import LocalIdentification
from afim.model.model import Model, form_of


def identification_of(model: Model) -> LocalIdentification:
    """The analysis of the study if the model describes one that has an exact rank, and else of the model.

    In continuous time, and given the values of the inputs in `[exog]`, a study is judged in floating point.
    """
    form = form_of(model)
    if not (form.is_study and form.time.is_discrete and not form.sample.inputs):
        return LocalIdentification(model)
    from afim.analysis.studies.identification import StudyIdentification  # it imports NumPy

    return StudyIdentification(model)
