from .data.containers import as_recording as as_recording
from .data.fields import read_field as read_field
from .data.preprocess import preprocess as preprocess
from .data.recordings import read_recording as read_recording
from .data.store import load as load
from .data.store import load_table as load_table
from .errors import DynconnWarning as DynconnWarning
from .errors import InputError as InputError
from .events.causality import causal_strength as causal_strength
from .events.detect import detect_events as detect_events
from .events.order import select_order as select_order
from .events.panel import extract_panel as extract_panel
from .events.var import fit_var as fit_var
from .fields.links import find_links as find_links
from .fields.whiten import whiten as whiten
from .networks.edges import find_edges as find_edges
from .networks.fit import fit_network as fit_network

__version__: str
