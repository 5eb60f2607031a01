"""The classifiers. Each is trained, and then gives a score for each record and class."""

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

STEPS, BATCH, CROP = 600, 64, 256


def forest(X, y, n_trees=300):
    model = ExtraTreesClassifier(n_trees, min_samples_leaf=2, random_state=0).fit(X, y)
    return lambda X: np.column_stack([each[:, 1] for each in model.predict_proba(X)])


def minirocket(X, y):
    from aeon.transformations.collection.convolution_based import MiniRocket

    ridge = RidgeCV(np.logspace(1, 5, 9), alpha_per_target=True)
    rocket = MiniRocket(2520, random_state=0).fit(X)
    model = make_pipeline(StandardScaler(), ridge).fit(rocket.transform(X), y)
    return lambda X: model.predict(rocket.transform(X))


def cnn(X, y):
    import torch

    torch.set_num_threads(1)
    X, y = torch.tensor(X), torch.tensor(y, dtype=torch.float32)
    network = trained_network(X, y)

    @torch.no_grad()
    def predict(X):
        return network(torch.tensor(X)).numpy()

    return predict


def trained_network(X, y):
    import torch
    from torch import nn

    torch.manual_seed(0)
    layers = []
    for sizes in (12, 32, 7), (32, 64, 5), (64, 64, 5), (64, 64, 5):
        convolution = nn.Conv1d(*sizes, stride=2, padding=sizes[2] // 2, bias=False)
        layers += [convolution, nn.BatchNorm1d(sizes[1]), nn.ReLU()]
    head = nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Dropout(0.2), nn.Linear(64, y.shape[1])
    network = nn.Sequential(*layers, *head)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 5e-3, total_steps=STEPS)
    crops = X.unfold(2, CROP, 1)  # (record, lead, start, sample)
    for _ in range(STEPS):
        rows, starts = torch.randint(len(X), (BATCH,)), torch.randint(crops.shape[2], (BATCH,))
        optimizer.zero_grad()
        guesses = network(crops[rows, :, starts])
        nn.functional.binary_cross_entropy_with_logits(guesses, y[rows]).backward()
        optimizer.step()
        schedule.step()
    return network.eval()
