-- Made by evprop 0.1.0. Never regenerate it.
PRAGMA application_id = 1702260850;
PRAGMA user_version = 1;
PRAGMA journal_mode = wal;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
    run INTEGER NOT NULL, eval_id INTEGER NOT NULL, attempt INTEGER NOT NULL,
    inputs TEXT NOT NULL, responses TEXT, gradients TEXT, seconds REAL NOT NULL,
    error TEXT, output TEXT, directory TEXT, timeout REAL, accepted INTEGER,
    PRIMARY KEY (run, eval_id, attempt)
);
INSERT INTO "evaluations" VALUES(1,1,1,'{"x": 1.0}','[2.0]',NULL,3.95534998460789211094e-05,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,2,1,'{"x": 2.0}','[4.0]',NULL,3.95534998460789211094e-05,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE model (responses TEXT NOT NULL, settings TEXT NOT NULL, files TEXT NOT NULL, mentioned TEXT NOT NULL);
INSERT INTO "model" VALUES('["f"]','{"the list of responses": ["f"], "expression.f": "2 * x"}','{}','{}');
CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT NOT NULL, search TEXT NOT NULL, completed INTEGER NOT NULL);
INSERT INTO "runs" VALUES(1,'2026-12-21T04:06:03+00:00','6bfbbf23cbe279b1',1);
COMMIT;
