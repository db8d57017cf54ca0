from ._api.beside import comparison_of as comparison_of, individual_beside as individual_beside
from ._api.community import MOST_LOST as MOST_LOST, with_switching as with_switching
from ._api.files import FitOptions as FitOptions, find_columns as find_columns, fit_file as fit_file
from ._api.internals import (
    arena_of as arena_of,
    defer_residuals as defer_residuals,
    group_test_of as group_test_of,
    refitted as refitted,
    type_test_of as type_test_of,
    warnings_of as warnings_of,
)
from ._api.many import fit_each as fit_each, shape_of_each as shape_of_each
from ._api.predicting import counts_from as counts_from
from ._arrays import Flags as Flags, Floats as Floats, Indices as Indices
from ._comparison.contrasts import Contrast as Contrast, amounts as amounts, of_means as of_means
from ._comparison.fits import holm as holm
from ._comparison.independence import (
    Cages as Cages,
    Independence as Independence,
    find_independence as find_independence,
)
from ._comparison.preference import find_preference as find_preference
from ._comparison.size_effect import RateAt as RateAt, SizeEffect as SizeEffect, between as between
from ._data.arena import Arena as Arena
from ._data.reading import (
    Data as Data,
    Names as Names,
    Prepared as Prepared,
    ReadingOptions as ReadingOptions,
    as_list as as_list,
    files_of as files_of,
    prepare as prepare,
    read_as_it_is as read_as_it_is,
    takes_reading_options as takes_reading_options,
)
from ._data.tables.classes import read_classes as read_classes
from ._data.tables.columns import (
    read_amounts as read_amounts,
    read_counts as read_counts,
    read_numbers as read_numbers,
    refuse as refuse,
)
from ._data.tables.conditions import (
    Conditions as Conditions,
    near_misses as near_misses,
    select as select,
)
from ._data.tables.gains import plainly_grew as plainly_grew, refuse_gains as refuse_gains
from ._data.tables.means import (
    Spread as Spread,
    just_below_zero as just_below_zero,
    without_slips as without_slips,
)
from ._data.tables.names import (
    class_of as class_of,
    link_of as link_of,
    plain as plain,
    role_of as role_of,
)
from ._data.tables.roles import Roles as Roles, find_column as find_column
from ._data.tables.runs import all_replaced as all_replaced
from ._data.tables.sizes import read_sizes as read_sizes
from ._data.tables.tallies import Tally as Tally, value_at as value_at
from ._data.tables.trials import (
    Reader as Reader,
    Trials as Trials,
    level_name as level_name,
    read_trials as read_trials,
    split as split,
)
from ._data.times import UNKNOWN_UNIT as UNKNOWN_UNIT, parse_time as parse_time, time_in as time_in
from ._data.tracks.reading import TrackOptions as TrackOptions, read_tracks as read_tracks
from ._display.blocks import (
    MOST_ROWS as MOST_ROWS,
    Answer as Answer,
    Block as Block,
    Bullets as Bullets,
    Caution as Caution,
    Heading as Heading,
    Listing as Listing,
    Paragraph as Paragraph,
    Plot as Plot,
    Table as Table,
    first_rows as first_rows,
)
from ._display.canvas import (
    GREY as GREY,
    colours as colours,
    finish as finish,
    new_axes as new_axes,
    new_panels as new_panels,
    showable as showable,
)
from ._display.printing import page_and_figures as page_and_figures
from ._display.result import (
    Report as Report,
    Reported as Reported,
    strict as strict,
    to_json as to_json,
)
from ._display.spelling import printable as printable, spell_out_streams as spell_out_streams
from ._display.terminal import show as show, show_warnings as show_warnings
from ._display.terms import (
    Argument as Argument,
    parts as parts,
    speak_in as speak_in,
    worded as worded,
)
from ._display.words import (
    Written as Written,
    amount as amount,
    counted as counted,
    digits_for as digits_for,
    figures as figures,
    listed as listed,
    short_label as short_label,
    span as span,
    with_error as with_error,
)
from ._dynamics.field_equations import (
    saduria_attack as saduria_attack,
    saduria_handling as saduria_handling,
)
from ._errors import (
    InputError as InputError,
    found_in as found_in,
    name_rows as name_rows,
    suggest as suggest,
)
from ._estimators.choices import Choices as Choices
from ._estimators.predictive import REFITS as REFITS
from ._estimators.sampling import (
    representative as representative,
    sample as sample,
    thrifty_chains as thrifty_chains,
)
from ._estimators.tracks.movement import (
    FEWEST_ANIMALS as FEWEST_ANIMALS,
    FEWEST_FRAMES as FEWEST_FRAMES,
    Measure as Measure,
    Movement as Movement,
    measure_movement as measure_movement,
)
from ._models.catalogue import FORMS as FORMS, label_of as label_of
from ._models.classes import MODELS as MODELS
from ._reports.answers import (
    clause as clause,
    comparison_sentence as comparison_sentence,
    estimates_sentence as estimates_sentence,
    joined as joined,
    lead as lead,
    quoted as quoted,
    tagged as tagged,
    type_sentence as type_sentence,
)
from ._reports.cautions import merged as merged
from ._reports.community import Community as Community
from ._reports.files import FitResult as FitResult
from ._reports.preference import PreyChoice as PreyChoice
from ._reports.shares import share_document as share_document
from ._reports.size_effect import (
    size_details as size_details,
    size_document as size_document,
    size_sentence as size_sentence,
)
from ._reports.together import together as together
from ._reports.wording import (
    fitting_methods as fitting_methods,
    real_column as real_column,
    real_rows as real_rows,
)
