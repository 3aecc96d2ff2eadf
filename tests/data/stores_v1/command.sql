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
INSERT INTO "evaluations" VALUES(1,1,1,'{"x": 1.0}','[2.0]',NULL,1.79319240000950230751e-02,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,2,1,'{"x": 2.0}','[4.0]',NULL,1.81984890000421728473e-02,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE model (responses TEXT NOT NULL, settings TEXT NOT NULL, files TEXT NOT NULL, mentioned TEXT NOT NULL);
INSERT INTO "model" VALUES('["f"]','{"the list of responses": ["f"], "command.run": "./solve.sh", "command.templates": ["x.tmpl"], "command.copy_files": ["case"], "command.link_files": ["table"], "command.responses": {"f": "f ="}}','{"solve.sh": "5ea745d678c1f4c7b448883f5dc5cc74675adc1cfcc45183cad6d98e0b2c4c7a", "case": "767479cb0167680a2780c6fd7c42b06d190116437f636d72a5a756a04f6ebc17", "x.tmpl": "ddb5cbe4693797ed935acc776e5df2d2eedea69de419545553bf366d1f33a652", "table": "53c234e5e8472b6ac51c1ae1cab3fe06fad053beb8ebfd8977b010655bfdd3c3"}','{"table": "53c234e5e8472b6ac51c1ae1cab3fe06fad053beb8ebfd8977b010655bfdd3c3"}');
CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT NOT NULL, search TEXT NOT NULL, completed INTEGER NOT NULL);
INSERT INTO "runs" VALUES(1,'2026-12-21T04:06:03+00:00','6bfbbf23cbe279b1',1);
COMMIT;
