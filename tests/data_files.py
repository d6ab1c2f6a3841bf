"""Reading data in one call, for the reader's tests."""

from afim.io.reading import DataSource


def read_series(data, *, columns=None, time=None, gaps=False, **options):
    return DataSource(data, wanted=columns, **options).read(columns, time=time, gaps=gaps)
