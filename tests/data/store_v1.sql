-- A store of format 1. Every later evprop must be able to resume from it.
PRAGMA application_id = 1702260850;
PRAGMA user_version = 1;
CREATE TABLE model (responses TEXT NOT NULL, settings TEXT NOT NULL, files TEXT NOT NULL, mentioned TEXT NOT NULL);
CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT NOT NULL, search TEXT NOT NULL, completed INTEGER NOT NULL);
CREATE TABLE evaluations (
    run INTEGER NOT NULL, eval_id INTEGER NOT NULL, attempt INTEGER NOT NULL,
    inputs TEXT NOT NULL, responses TEXT, gradients TEXT, seconds REAL NOT NULL,
    error TEXT, output TEXT, directory TEXT, timeout REAL, accepted INTEGER,
    PRIMARY KEY (run, eval_id, attempt)
);
INSERT INTO model VALUES (
    '["f"]',
    '{"the list of responses": ["f"], "command.run": "exit 1", "command.templates": ["input.txt"]}',
    '{"input.txt": "d8d65b4c8fbaeacd41cc42db57681f7ccf021559cf36f432e9dd1fd8dce06fe3"}',
    '{}'
);
INSERT INTO runs VALUES (1, '2026-12-20T07:00:00+00:00', 'a search', 0);
INSERT INTO evaluations VALUES
    (1, 1, 1, '{"mesh": "fine", "x": 1.0}', '[0.30000000000000004]', NULL, 0.5, NULL, NULL, NULL, NULL, NULL),
    (1, 2, 1, '{"mesh": "fine", "x": 2.5}', '[-5.0]', NULL, 0.5, NULL, NULL, NULL, NULL, NULL),
    (1, 3, 1, '{"mesh": "fine", "x": 3.0}', NULL, NULL, 0.1, 'it exited with code 4', 'mesh is tangled', NULL, NULL, 1);
