"""A pytest plugin that keeps only the tests that ask something of the system.

`.ci/run` runs them with the system's programs hidden, where each must pass or skip. They are found
by their source and their fixtures', since a test that forgets to skip would forget a marker too.
"""

import re

from tests.support.system import sources_of

SIGNS = re.compile(
    r"""
    \b(need_r|need_program|which|rscript|chromium|Nginx)\(
    | ["'](R|Rscript|bash|chromium|curl|gcc|git|nginx|openssl|redis-cli|redis-server)["' ]
    | RedisServer\(.*("--|\*)  # with options, which the embedded Valkey may lack
    """,
    re.VERBOSE,
)


def asks_the_system(test):
    return any(map(SIGNS.search, sources_of(test)))


def pytest_collection_modifyitems(items):
    items[:] = filter(asks_the_system, items)
