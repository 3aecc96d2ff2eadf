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
INSERT INTO "evaluations" VALUES(1,1,1,'{"x": 1.0}','[2.0]',NULL,1.75340430000687774736e-02,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,2,1,'{"x": 2.0}','[4.0]',NULL,2.03943699998490046709e-02,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE model (responses TEXT NOT NULL, settings TEXT NOT NULL, files TEXT NOT NULL, mentioned TEXT NOT NULL);
INSERT INTO "model" VALUES('["f"]','{"the list of responses": ["f"], "fork.analysis_drivers": ["./driver.sh"], "the order of the variables": ["x"]}','{"driver.sh": "e0e1b944e3f5486bda9447e2a691420f4f6b2f4dbcd078c1a6ea14e49115c9fe"}','{"table": "53c234e5e8472b6ac51c1ae1cab3fe06fad053beb8ebfd8977b010655bfdd3c3"}');
CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT NOT NULL, search TEXT NOT NULL, completed INTEGER NOT NULL);
INSERT INTO "runs" VALUES(1,'2026-12-21T04:06:04+00:00','6bfbbf23cbe279b1',1);
COMMIT;
