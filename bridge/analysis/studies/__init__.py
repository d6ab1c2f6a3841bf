"""Whether the design of a study identifies its parameters, decided exactly; and if not, what would."""

from afim.analysis.identifiability.local import LocalIdentification
from afim.model.form import Form
from afim.model.model import Model, form_of


def has_exact_rank(form: Form) -> bool:
    """Whether the rank of a sample's information can be found exactly, and not only in floating point.

    It cannot in continuous time, or given the values of the inputs in `[exog]`.
    """
    return form.time.is_discrete and not form.sample.inputs


def identification_of(model: Model) -> LocalIdentification:
    """The analysis of the study if the model describes one that has an exact rank, and else of the model."""
    form = form_of(model)
    if not (form.is_study and has_exact_rank(form)):
        return LocalIdentification(model)
    from afim.analysis.studies.identification import StudyIdentification  # it imports NumPy

    return StudyIdentification(model)
