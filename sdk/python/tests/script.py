"""A host for the drivers' tests, which answers from a script and logs what it is handed.

Messages are JSON with spaces between them, and each `a` is in brackets. In the log an
output is `[cause:message …]`, and a refusal is `cause!reason`.
"""

from astrakahn._driver import inductor, reductor, transductor
from astrakahn._driver.host import FailedStep, Run


class Aborted(BaseException):
    pass


class ScriptedHost:
    def __init__(self, answers):
        self.answers, self.log = list(answers), []

    def emit(self, outputs, refusals, done):
        refused = [f"{cause}!{reason}" for cause, reason in refusals]
        self.log.append(" ".join([show(outputs), *refused, f"done {done}"]))
        return self.answers.pop(0)

    def next_b(self, outputs):
        self.log.append(show(outputs))
        return self.answers.pop(0) if self.answers else None

    def abort(self, reason):
        raise Aborted(reason)


def show(outputs):
    def one(messages, causes):
        return " ".join(f"{c}:{m.decode()}" for c, m in zip(causes, messages, strict=True))

    return " ".join(f"[{one(*output)}]" for output in outputs)


def batch(messages):
    return "".join(message.strip("()") + "\n" for message in messages.split(" ")).encode()


def run(messages):
    starts = [index for index, text in enumerate(messages.split(" ")) if text.startswith("(")]
    return Run(batch(messages), starts)


def transduce(step, inputs, credits=(0,), outputs=1):
    host = ScriptedHost(credits)
    transductor.transduce(host, step, outputs, batch(inputs))
    return host.log


def induce(generator, inputs, credits, continued=False, outputs=1):
    """The call takes the first of `credits`. Any continuation ends the log."""
    host = ScriptedHost(credits[1:])
    start = generator.__defaults__[0]
    rest = inductor.induce(host, generator, start, outputs, batch(inputs), continued, credits[0])
    return host.log + ([rest.decode()] if rest else [])


def reduce(step, runs, outputs=1):
    """The box is denied after the last of `runs`. What it returns ends the log."""
    host = ScriptedHost(map(run, runs[1:]))
    result = reductor.reduce(host, step, outputs, run(runs[0]))
    return [*host.log, result if isinstance(result, FailedStep) else result.decode()]
