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
INSERT INTO "evaluations" VALUES(1,1,1,'{"x": 1.0}','[2.0]',NULL,1.95500999780051643028e-04,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,2,1,'{"x": 2.0}','[4.0]',NULL,1.09342000087053747847e-04,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE model (responses TEXT NOT NULL, settings TEXT NOT NULL, files TEXT NOT NULL, mentioned TEXT NOT NULL);
INSERT INTO "model" VALUES('["f"]','{"the list of responses": ["f"], "python.function": "model.py:f"}','{"model.py": "d0472c81196fd5384d418d7429f3f0e30cebe7684baefab5bd401d18e974a8b0", "near.py": "fbeb82c034590c6bce50e163f9beee6a813443950b7b76e10d48bdac31890dc5"}','{}');
CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT NOT NULL, search TEXT NOT NULL, completed INTEGER NOT NULL);
INSERT INTO "runs" VALUES(1,'2026-12-21T04:06:02+00:00','6bfbbf23cbe279b1',1);
COMMIT;
