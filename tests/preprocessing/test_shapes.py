import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skbw import CenterCrop, FixedLength, FlattenLeads, MedianBaseline


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("step", [CenterCrop(3), CenterCrop(0.7, fs=360), FlattenLeads()], ids=repr)
def test_passes_the_checks_of_scikit_learn(step):
    estimator_checks.check_estimator(step)
    for check in (
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_dataframe_column_names_consistency,
    ):
        check(type(step).__name__, step)


@pytest.mark.parametrize("crop", [CenterCrop(5), CenterCrop(4), CenterCrop(0.05, fs=100)])
@pytest.mark.parametrize("shape", [(2, 11), (2, 3, 11)])
def test_crop_keeps_a_copy_of_the_middle(crop, shape):
    X = np.random.default_rng(0).normal(size=shape)
    kept = crop.fit_transform(X)
    np.testing.assert_array_equal(kept, X[..., 3:8])
    assert not np.shares_memory(kept, X)


def test_crop_evens_out_a_list():
    kept = CenterCrop(3).fit_transform([np.arange(5), np.arange(9)])
    assert kept.tolist() == [[1, 2, 3], [3, 4, 5]]
    with pytest.raises(ValueError, match="Record 1 has only 5"):
        CenterCrop(7).fit([np.arange(9), np.arange(5)])


def test_crop_keeps_column_names():
    frame = pd.DataFrame(np.eye(5), columns=list("abcde"))
    kept = CenterCrop(3).set_output(transform="pandas").fit_transform(frame)
    pd.testing.assert_frame_equal(kept, frame[["b", "c", "d"]])


def test_crop_speaks_up():
    with pytest.warns(UserWarning, match="nothing was cropped"):
        assert CenterCrop(251).fit_transform(np.eye(5)).shape == (5, 5)
    with pytest.raises(ValueError, match="sampling rate"):
        CenterCrop(0.7).fit(np.eye(5))
    with pytest.raises(ValueError, match="samples or seconds"):
        CenterCrop("wide").fit(np.eye(5))


def test_leads_reach_a_classifier():
    X, y = np.random.default_rng(0).normal(size=(20, 3, 11)), np.arange(20) % 2
    X[:, 2, 5] += 10 * y
    model = make_pipeline(CenterCrop(5), FlattenLeads(), LogisticRegression()).fit(X, y)
    assert model[1].get_feature_names_out()[model[-1].coef_.argmax()] == "lead2_x2"
    with pytest.raises(ValueError, match="change their meaning"):
        model[1].transform(np.zeros((2, 5, 3)))
    with pytest.raises(ValueError, match="CenterCrop"):
        FlattenLeads().fit([np.zeros(4), np.zeros(5)])


@pytest.mark.parametrize("step", [CenterCrop(3), FlattenLeads()], ids=repr)
def test_a_list_keeps_its_gaps_and_can_become_a_frame(step):
    records = [np.ma.array([1, 2, 3], mask=[0, 1, 0]), np.array([4, 5, 6])]
    frame = step.set_output(transform="pandas").fit_transform(records)
    np.testing.assert_array_equal(frame, [[1, np.nan, 3], [4, 5, 6]])
    assert list(frame) == ["x0", "x1", "x2"]


def test_messages_give_the_right_cure():
    with pytest.raises(ValueError, match=r"Record 1 .* same leads"):
        CenterCrop(3).fit([np.zeros((2, 9)), np.zeros((3, 9))])
    with pytest.raises(ValueError, match=r"only 4096 samples, fewer than the 4097.*FixedLength"):
        CenterCrop(4096).fit([np.zeros(5000), np.zeros(4096)])
    with pytest.warns(UserWarning, match="250 samples, fewer than the 251"):
        CenterCrop(250).fit_transform(np.zeros((2, 250)))


def test_a_grouped_search_picks_the_remover_for_leads_of_unequal_length():
    rng, y = np.random.default_rng(0), np.arange(24) % 2
    records = [np.zeros((2, 201 + 2 * i)) + rng.normal(scale=50) for i in range(len(y))]
    for i, record in enumerate(records):
        record[:, 95 + i : 106 + i] += y[i]
    model = make_pipeline("passthrough", CenterCrop(5), FlattenLeads(), LogisticRegression())
    grid = {"passthrough": ["passthrough", MedianBaseline(fs=100)]}
    search = GridSearchCV(model, grid, cv=GroupKFold(3)).fit(records, y, groups=np.arange(24) // 4)
    assert (search.best_index_, search.best_score_) == (1, 1)


def test_a_pickle_finds_a_step_by_its_first_module():
    stored = (
        b"ccopy_reg\n_reconstructor\n(cskbw.preprocessing\nFlattenLeads\nc__builtin__\nobject\n"
        b"NtR(dV_record_shape\n(I2\nI3\ntsb."
    )
    assert pickle.loads(stored).get_feature_names_out()[-1] == "lead1_x2"


@pytest.mark.parametrize(
    ("options", "padded", "cropped"),
    [
        ({}, [0, 1, 2, 3, 0, 0], [2, 3, 4, 5, 6, 7]),
        ({"align": "start", "fill": np.nan}, [1, 2, 3, *[np.nan] * 3], [1, 2, 3, 4, 5, 6]),
        ({"align": "end", "fill": "edge"}, [1, 1, 1, 1, 2, 3], [4, 5, 6, 7, 8, 9]),
    ],
)
def test_fixed_length_crops_and_pads(options, padded, cropped):
    records = [np.arange(1, 4), np.arange(1, 10)]
    for step in FixedLength(6, **options), FixedLength(0.06, fs=100, **options):
        np.testing.assert_array_equal(step.fit_transform(records), [padded, cropped])


def test_fixed_length_takes_any_width_and_explains_seconds():
    step = FixedLength(4096).fit(np.zeros((2, 5000)))
    assert step.transform(np.zeros((3, 2500))).shape == (3, 4096)
    for bad in FixedLength(10.0), FixedLength(0), FixedLength(10**9), FixedLength(1e-4, fs=100):
        with pytest.raises(ValueError, match="length"):
            bad.fit(np.eye(3))
    with pytest.warns(UserWarning, match="in seconds"):
        FixedLength(1000.0, fs=100).fit_transform(np.zeros((1, 1000)))
