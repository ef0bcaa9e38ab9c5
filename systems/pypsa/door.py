"""The only module that imports PyPSA. The others are handed its objects, and use them within `using_pypsa`."""

import copy
import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from systems.errors import InputError

Network = Any
_LOGGERS = ("pypsa", "linopy")


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("pypsa"):
            self.texts.append(" ".join(record.getMessage().split()))


@contextmanager
def using_pypsa(name: str, doing: str) -> Iterator[list[str]]:
    """Within, PyPSA prints nothing and asks no server for updates. Its warnings are listed, and its errors are ours."""
    heard = _Warnings()
    loggers = list(map(logging.getLogger, _LOGGERS))
    before = [(logger.propagate, logger.level) for logger in loggers]
    stand_in = logging.NullHandler()  # without any handler, PyPSA would set up the user's logging
    logging.root.addHandler(stand_in)
    for logger in loggers:
        logger.addHandler(heard)
        logger.propagate = False
        logger.setLevel(logging.WARNING)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            _pypsa(name).option_context("general.allow_network_requests", False),
        ):
            yield heard.texts
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{name}: PyPSA cannot {doing}: {type(error).__name__}: {cause:.600}") from None
    finally:
        logging.root.removeHandler(stand_in)
        for logger, (propagates, level) in zip(loggers, before, strict=True):
            logger.removeHandler(heard)
            logger.propagate = propagates
            logger.setLevel(level)


class _SortedSet(set[str]):
    def __iter__(self) -> Iterator[str]:
        return iter(sorted(super().__iter__()))


@contextmanager
def in_one_order(network: Network) -> Iterator[None]:
    """Within, every process builds the same model of this network, so that a run can be repeated and resumed.

    PyPSA keeps the kinds of branch in sets. Their order differs by process, and decides which cycles get a row.
    """
    own = type(network)
    kinds = ("passive_branch_components", "controllable_branch_components", "branch_components")
    network.__class__ = type(own.__name__, (own,), {name: _SortedSet(getattr(network, name)) for name in kinds})
    try:
        yield
    finally:
        network.__class__ = own


def _pypsa(name: str = "") -> Any:
    try:
        import pypsa
    except ModuleNotFoundError as error:
        raise InputError(
            f"{name}: this needs PyPSA, but {error.name} is not installed. Run: pip install 'pareto-islands[pypsa]'"
        ) from None
    return pypsa


def from_folder(folder: Path, encoding: str | None) -> Network:
    network = _pypsa().Network()
    network.import_from_csv_folder(folder, encoding=encoding)
    return network


def from_bytes(content: bytes, suffix: str = ".nc") -> Network:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"network{suffix}")
        path.write_bytes(content)
        return _pypsa().Network(path)


def as_bytes(network: Network) -> bytes:
    """In netCDF. PyPSA leaves out a series that is all the default, so the fixed value that it hid is reset too."""
    for component in network.components:
        for attribute, series in component.dynamic.items():
            if attribute in component.static and attribute in component.defaults.index and not series.empty:
                default = component.defaults.at[attribute, "default"]
                hiding = series.columns[((series == default) | series.isna()).all()]
                component.static.loc[hiding.intersection(component.static.index), attribute] = default
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "network.nc")
        network.export_to_netcdf(path)
        return path.read_bytes()


def attached_model(network: Network) -> Any:
    """The model from an earlier `optimize` or `create_model`, if there is one."""
    return vars(network).get("_model")


def copy_of(network: Network) -> Network:
    """Without any model, whose solver cannot be copied."""
    copied = copy.deepcopy(network, {id(attached_model(network)): None})
    # With investment periods, a copy's snapshots lose their name, without which PyPSA builds no model.
    copied.snapshots.name = "snapshot"
    for component in copied.components.values():
        for series in component.dynamic.values():
            series.index.name = "snapshot"
    return copied
