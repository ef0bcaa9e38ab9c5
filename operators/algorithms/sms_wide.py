"""SMS-EMOA with long steps, which leave local optima such as valve points."""

from operators.algorithms.sms_emoa import SmsEmoa, SmsParameters


class SmsWide(SmsEmoa):
    summary = "SMS-EMOA with long steps; it starts afresh when an adaptive run stalls"
    restarts = True
    parameters = SmsParameters(crossover_eta=2, mutation_eta=10)
