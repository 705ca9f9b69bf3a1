"""Commands that are expected to succeed, or to be refused."""

from tests.support.commands import run


def succeeds(*arguments):
    outcome = run(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome


def json_of(*arguments):
    return succeeds(*arguments, "--json").json


def refusal(*arguments):
    outcome = run(*arguments)
    assert outcome.status == 2, outcome.out
    return outcome.err
