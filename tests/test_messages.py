import pickle
import warnings

from eegwork._errors import Option, Remedy, message_of, option, remedy
from eegwork._warnings import noting_warnings, silenced, warn


class QuietWarning(UserWarning):
    pass


def test_a_message_keeps_its_options_through_joining_and_pickling():
    advice = "Give " + option("drop_flat", True) + ", or " + remedy(python="a", shell="b")
    error = pickle.loads(pickle.dumps(ValueError(advice)))
    assert str(error) == "Give drop_flat=True, or a"
    assert ("x: " + message_of(error)).parts == (
        *("x: ", "Give ", Option("drop_flat", True, "drop_flat=True")),
        *(", or ", Remedy("a", "b")),
    )
    assert message_of(KeyError("k")).parts == ("'k'",)


def test_a_silenced_class_is_dropped_also_when_it_is_given_again():
    recording = warnings.catch_warnings(record=True, action="always")
    with recording as caught, silenced(QuietWarning), noting_warnings() as noted:
        for _ in range(2):
            warn("quiet", QuietWarning)
            warn("loud")
    assert [str(one.message) for one in caught] == ["loud"]
    assert [str(one.message) for one in noted] == ["quiet", "loud"]


def test_a_noted_warning_points_where_a_plain_one_does():
    def inner():
        warn("here", stacklevel=2)

    def outer():
        inner()

    with warnings.catch_warnings(record=True, action="always") as caught:
        outer()
        with noting_warnings():
            outer()
    places = [(one.filename, one.lineno) for one in caught]
    assert places == [(__file__, outer.__code__.co_firstlineno + 1)] * 2
