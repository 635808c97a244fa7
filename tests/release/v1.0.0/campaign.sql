SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.changes (
    id bigint NOT NULL,
    component_id bigint NOT NULL,
    run integer NOT NULL,
    kind text NOT NULL,
    detail text NOT NULL
);

CREATE SEQUENCE public.changes_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.changes_id_seq OWNED BY public.changes.id;

CREATE TABLE public.components (
    id bigint NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    run integer NOT NULL,
    revision integer NOT NULL,
    plan text NOT NULL,
    seq bigint NOT NULL,
    mode text,
    state text NOT NULL,
    verdict text NOT NULL,
    t double precision NOT NULL,
    failures bigint NOT NULL,
    estimate text NOT NULL,
    decision_id bigint,
    clock text,
    arrived double precision,
    due double precision
);

CREATE SEQUENCE public.components_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.components_id_seq OWNED BY public.components.id;

CREATE TABLE public.decisions (
    id bigint NOT NULL,
    component text NOT NULL COLLATE pg_catalog."C",
    run integer NOT NULL,
    verdict text NOT NULL,
    t double precision NOT NULL,
    unit text NOT NULL,
    failures bigint NOT NULL,
    supersedes bigint,
    reason text NOT NULL,
    at text NOT NULL
);

CREATE TABLE public.events (
    component_id bigint NOT NULL,
    run integer NOT NULL,
    key double precision NOT NULL,
    rank integer NOT NULL,
    seq bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    t double precision,
    dt double precision,
    at text,
    failures integer NOT NULL,
    note text,
    void integer NOT NULL
);

CREATE TABLE public.marks (
    name text NOT NULL,
    value text NOT NULL
);

CREATE TABLE public.outbox (
    id bigint NOT NULL,
    message_id text NOT NULL,
    destination text NOT NULL,
    label text NOT NULL,
    component text NOT NULL COLLATE pg_catalog."C",
    body text NOT NULL,
    state text NOT NULL,
    attempts integer NOT NULL,
    created double precision NOT NULL,
    next_try double precision NOT NULL,
    error text
);

CREATE SEQUENCE public.outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.outbox_id_seq OWNED BY public.outbox.id;

CREATE TABLE public.set_aside (
    id bigint NOT NULL,
    source text NOT NULL,
    error text NOT NULL,
    content text NOT NULL,
    at text NOT NULL
);

CREATE SEQUENCE public.set_aside_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.set_aside_id_seq OWNED BY public.set_aside.id;

CREATE TABLE public.snapshots (
    component_id bigint NOT NULL,
    step bigint NOT NULL,
    key double precision NOT NULL,
    state text NOT NULL,
    failures bytea NOT NULL
);

CREATE TABLE public.sprtmon_version (
    version_num character varying(32) NOT NULL
);

ALTER TABLE ONLY public.changes ALTER COLUMN id SET DEFAULT nextval('public.changes_id_seq'::regclass);

ALTER TABLE ONLY public.components ALTER COLUMN id SET DEFAULT nextval('public.components_id_seq'::regclass);

ALTER TABLE ONLY public.outbox ALTER COLUMN id SET DEFAULT nextval('public.outbox_id_seq'::regclass);

ALTER TABLE ONLY public.set_aside ALTER COLUMN id SET DEFAULT nextval('public.set_aside_id_seq'::regclass);

INSERT INTO public.changes VALUES
	(1, 1, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:16.567710Z"}'),
	(2, 2, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:16.609355Z"}'),
	(3, 3, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:21.124610Z"}'),
	(4, 4, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":0.2,"max_silence":1.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:22.776656Z"}'),
	(5, 5, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"s","good_mtbf":0.5,"bad_mtbf":0.25,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":0.2,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:25.550354Z"}'),
	(6, 6, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":20.0,"bad_mtbf":10.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:26.988725Z"}'),
	(7, 7, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:26.997428Z"}'),
	(8, 8, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.014653Z"}'),
	(9, 9, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.024497Z"}'),
	(10, 9, 1, 'void', '{"id":"pause","keep_time":false,"reason":"sent by mistake","at":"2025-01-15T09:00:27.049818Z"}'),
	(11, 10, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.061548Z"}'),
	(12, 10, 2, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":600.0,"scheme":1},"reason":"build 2","at":"2025-01-15T09:00:27.067359Z"}'),
	(13, 11, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.081363Z"}'),
	(14, 12, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":1.5,"bad_mtbf":0.75,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.101900Z"}'),
	(15, 13, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.115294Z"}'),
	(16, 13, 1, 'void', '{"id":"F2","keep_time":false,"reason":"rig fault","at":"2025-01-15T09:00:27.136786Z"}'),
	(17, 13, 1, 'void', '{"id":"week-1","keep_time":true,"reason":null,"at":"2025-01-15T09:00:27.156622Z"}'),
	(18, 14, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.173843Z"}'),
	(19, 15, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.209461Z"}'),
	(20, 15, 1, 'plan', '{"revision":2,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.215590Z"}'),
	(21, 15, 1, 'plan', '{"revision":3,"plan":{"rule":"wald","unit":"h","good_mtbf":80.0,"bad_mtbf":40.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":"the requirement changed","at":"2025-01-15T09:00:27.223439Z"}'),
	(22, 16, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.237170Z"}'),
	(23, 16, 2, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":"build 2","at":"2025-01-15T09:00:27.250972Z"}'),
	(24, 17, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.270347Z"}'),
	(25, 17, 2, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"h","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.275625Z"}'),
	(26, 18, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"runs","good_mtbf":200.0,"bad_mtbf":100.0,"alpha":0.1,"beta":0.1,"model":"constant","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.285651Z"}'),
	(27, 19, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":300.0,"bad_mtbf":150.0,"alpha":0.01,"beta":0.05,"model":"delayed-s","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.302925Z"}'),
	(28, 20, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","good_mtbf":60.0,"bad_mtbf":20.0,"alpha":0.1,"beta":0.1,"start_mtbf":5.0,"grow_until":500.0,"model":"musa-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.422415Z"}'),
	(29, 21, 1, 'plan', '{"revision":1,"plan":{"rule":"wald","unit":"d","good_mtbf":40.0,"bad_mtbf":20.0,"alpha":0.1,"beta":0.1,"max_time":42.0,"model":"weibull","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.435649Z"}'),
	(30, 22, 1, 'plan', '{"revision":1,"plan":{"rule":"plugin","unit":"h","alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mmle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.443838Z"}'),
	(31, 23, 1, 'plan', '{"revision":1,"plan":{"rule":"curves","unit":"h","alpha":0.05,"beta":0.2,"good":{"a":17.2306314,"b":0.004407},"bad":{"a":17.2306314,"b":0.009407},"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.450922Z"}'),
	(32, 24, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"h","alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"reported","grace":5.0,"max_silence":600.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.464239Z"}'),
	(33, 25, 1, 'plan', '{"revision":1,"plan":{"rule":"adaptive","unit":"min","good_mtbf":2.0,"bad_mtbf":1.0,"alpha":0.1,"beta":0.1,"model":"goel-okumoto","estimator":"mle","clock":"wall","grace":5.0,"max_silence":20.0,"scheme":1},"reason":null,"at":"2025-01-15T09:00:27.468712Z"}');

INSERT INTO public.components VALUES
	(1, 'followed', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 1, 't', '{"steps":1,"last":[10.0,0,1],"t":10.0,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 10, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":10.0,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', NULL, NULL, NULL, NULL),
	(2, 'wall-downtime', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 6, 'wall', '{"steps":6,"last":[1736931620.918613,0,6],"t":0.00023890362845526802,"carry":-1.3552527156068805e-20,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":null,"clock":"stopped","wall":1736931620.918613,"heard":1736931620.918613,"heard_t":0.00023890362845526802,"was_silent":false}', 'continue', 0.00023890362845526802, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":0.00023890362845526802,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', NULL, 'stopped', 1736931620.918613, NULL),
	(3, 'wall-healthy', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 8, 'wall', '{"steps":8,"last":[1736931622.571299,0,8],"t":0.00034453226460350885,"carry":-6.776263578034403e-21,"failures":1,"time_sum":0.00011642058690388998,"counted":false,"tail":[0.00011642058690388998,0.00011642058690388998,1],"refit_at":[1,0.00011642058690388998],"fit":null,"shown":null,"memory":[0.00011642058690388998,-0.9808288649430655,0.13976143619871303,0.25,0.225],"ahead":[649.0386654439694,"accept"],"outcome":null,"clock":"stopped","wall":1736931622.571299,"heard":1736931622.571299,"heard_t":0.00034453226460350885,"was_silent":false}', 'continue', 0.00034453226460350885, 1, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":0.00034453226460350885,"failures":1,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', NULL, 'stopped', 1736931622.5712986, NULL),
	(4, 'wall-silence', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":0.2,"max_silence":1.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 6, 'wall', '{"steps":6,"last":[1736931624.326704,0,6],"t":0.00011371281411912706,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":null,"clock":"silent","wall":1736931624.326704,"heard":1736931624.326704,"heard_t":0.00011371281411912706,"was_silent":true}', 'continue', 0.00011371281411912706, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":0.00011371281411912706,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', NULL, 'silent', 1736931624.3267043, NULL),
	(5, 'wall-timer', 1, 1, '{"alpha":0.1,"bad_mtbf":0.25,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":0.5,"grace":0.2,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"s"}', 2, 'wall', '{"steps":2,"last":[1736931626.754436,0,2],"t":1.2040820121765137,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[],"ahead":[1.0986122886681096,"accept"],"outcome":["accept",1.0986122886681096,0],"clock":"running","wall":1736931626.754436,"heard":1736931625.550354,"heard_t":0.0,"was_silent":false}', 'accept', 1.2040820121765137, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":1.2040820121765137,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 1, 'running', 1736931625.5503535, NULL),
	(6, 'wall-past', 1, 1, '{"alpha":0.1,"bad_mtbf":10.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":20.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"h"}', 5, 'wall', '{"steps":5,"last":[1709625600.0,0,5],"t":82.0,"carry":0.0,"failures":1,"time_sum":3.0,"counted":false,"tail":[3.0,3.0,1],"refit_at":[1,3.0],"fit":null,"shown":null,"memory":[],"ahead":[57.80743515792329,"accept"],"outcome":["accept",57.80743515792329,1],"clock":"stopped","wall":1709625600.0,"heard":1709625600.0,"heard_t":82.0,"was_silent":false}', 'accept', 82, 1, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":82.0,"failures":1,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 2, 'stopped', 1736931626.9887252, NULL),
	(7, 'invented-backdated', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 2, 'wall', '{"steps":2,"last":[1736931627.005592,0,2],"t":960.0000028661225,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":["accept",588.887795833288,0],"clock":"running","wall":1736931627.005592,"heard":1736931627.005592,"heard_t":960.0000028661225,"was_silent":false}', 'accept', 960.0000028661225, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":960.0000028661225,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 3, 'running', 1736931627.005592, NULL),
	(8, 'invented-1970', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 2, 'wall', '{"steps":2,"last":[1736931627.014653,0,2],"t":482481.0075040703,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":["accept",588.887795833288,0],"clock":"running","wall":1736931627.014653,"heard":1736931627.014653,"heard_t":482481.0075040703,"was_silent":false}', 'accept', 482481.0075040703, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":482481.0075040703,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 4, 'running', 1736931627.0146534, NULL),
	(9, 'invented-voided-stop', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 3, 'wall', '{"steps":3,"last":[1736931627.035958,0,3],"t":960.000003780259,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":["accept",588.887795833288,0],"clock":"running","wall":1736931627.035958,"heard":1736931627.035958,"heard_t":960.000003780259,"was_silent":false}', 'accept', 960.000003780259, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":960.000003780259,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 5, 'running', 1736931627.0359576, NULL),
	(10, 'invented-before-restart', 2, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 3, 'wall', '{"steps":2,"last":[1736931627.074917,0,3],"t":720.0000009114212,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":["accept",588.887795833288,0],"clock":"running","wall":1736931627.074917,"heard":1736931627.074917,"heard_t":720.0000009114212,"was_silent":false}', 'accept', 720.0000009114212, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":720.0000009114212,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 6, 'running', 1736931627.0749166, NULL),
	(11, 'collapsed', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 61, 't', '{"steps":61,"last":[703.0,1,61],"t":703.0,"carry":0.0,"failures":60,"time_sum":42091.5,"counted":false,"tail":[701.6,701.6,1,701.65,701.65,1,701.7,701.7,1,701.75,701.75,1,701.8,701.8,1,701.85,701.85,1,701.9,701.9,1,701.95,701.95,1,702.0,702.0,1,702.05,702.05,1,702.1,702.1,1,702.15,702.15,1,702.2,702.2,1,702.25,702.25,1,702.3,702.3,1,702.35,702.35,1,702.4,702.4,1,702.45,702.45,1,702.5,702.5,1,702.55,702.55,1,702.6,702.6,1,702.65,702.65,1,702.7,702.7,1,702.75,702.75,1,702.8,702.8,1,702.85,702.85,1,702.9,702.9,1,702.95,702.95,1,703.0,703.0,1],"refit_at":[60,703.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":["accept",588.887795833288,0],"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'accept', 703, 60, '{"model":"goel-okumoto","estimator":"mle","state":"no-growth","t":703.0,"failures":60,"params":{"rate":0.08534850640113797},"limit":"constant","rate":0.08534850640113797,"note":"no sign of growth; a constant rate fits as well"}', 7, NULL, NULL, NULL),
	(12, 'long', 1, 1, '{"alpha":0.1,"bad_mtbf":0.75,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":1.5,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 72, 't', '{"steps":72,"last":[72.0,1,72],"t":72.0,"carry":0.0,"failures":72,"time_sum":2628.0,"counted":false,"tail":[65.0,65.0,1,66.0,66.0,1,67.0,67.0,1,68.0,68.0,1,69.0,69.0,1,70.0,70.0,1,71.0,71.0,1,72.0,72.0,1],"refit_at":[72,72.0],"fit":null,"shown":null,"memory":[72.0,-1.7947434537702547,1.825930098038549,0.00012688219651410407,0.00012688219651410407],"ahead":[78.14545999456368,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 72, 72, '{"model":"goel-okumoto","estimator":"mle","state":"no-growth","t":72.0,"failures":72,"params":{"rate":1.0},"limit":"constant","rate":1.0,"note":"no sign of growth; a constant rate fits as well"}', NULL, NULL, NULL, NULL),
	(13, 'voided', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"h"}', 5, 't', '{"steps":5,"last":[90.0,-2,5],"t":90.0,"carry":0.0,"failures":3,"time_sum":80.0,"counted":false,"tail":[10.0,10.0,1,30.0,30.0,1,40.0,40.0,1],"refit_at":[3,40.0],"fit":null,"shown":null,"memory":[],"ahead":[855.3332238032109,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 90, 3, '{"model":"goel-okumoto","estimator":"mle","state":"ok","t":90.0,"failures":3,"params":{"a":3.20842869375466,"b":0.030377106737896207},"limit":null,"rate":0.006331460677425592,"note":null}', 9, NULL, NULL, NULL),
	(18, 'rigs', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"constant","rule":"adaptive","scheme":1,"unit":"runs"}', 6, 'dt', '{"steps":6,"last":[6.0,0,6],"t":257.0,"carry":0.0,"failures":4,"time_sum":782.0,"counted":true,"tail":[50.0,100.0,1,200.0,250.0,2,257.0,257.0,1],"refit_at":[4,257.0],"fit":{"model":"constant","estimator":"mle","state":"ok","t":257.0,"failures":4,"params":{"rate":0.015564202334630347},"limit":null,"rate":0.015564202334630349,"note":null},"shown":{"model":"constant","estimator":"mle","state":"ok","t":257.0,"failures":4,"params":{"rate":0.015564202334630347},"limit":null,"rate":0.015564202334630349,"note":null},"memory":[257.0,-1.614806700108772,1.096788376791894,0.225,0.16402500000000003],"ahead":[1034.9013179226563,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 257, 4, '{"model":"constant","estimator":"mle","state":"ok","t":257.0,"failures":4,"params":{"rate":0.015564202334630347},"limit":null,"rate":0.015564202334630349,"note":null}', NULL, NULL, NULL, NULL),
	(16, 'restarted-after-reject', 2, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"h"}', 6, 't', '{"steps":1,"last":[500.0,0,6],"t":500.0,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[],"ahead":[439.4449154672438,"accept"],"outcome":["accept",439.4449154672438,0],"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'accept', 500, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":500.0,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 15, NULL, NULL, NULL),
	(14, 'superseded', 1, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"h"}', 3, 't', '{"steps":3,"last":[600.0,0,3],"t":600.0,"carry":0.0,"failures":1,"time_sum":100.0,"counted":false,"tail":[100.0,100.0,1],"refit_at":[1,100.0],"fit":null,"shown":null,"memory":[],"ahead":[578.0743515792329,"accept"],"outcome":["accept",578.0743515792329,1],"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'accept', 600, 1, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":600.0,"failures":1,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', 12, NULL, NULL, NULL),
	(15, 'replanned', 1, 3, '{"alpha":0.1,"bad_mtbf":40.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":80.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"h"}', 3, 't', '{"steps":3,"last":[400.0,0,3],"t":400.0,"carry":0.0,"failures":2,"time_sum":170.0,"counted":false,"tail":[50.0,50.0,1,120.0,120.0,1],"refit_at":[2,120.0],"fit":null,"shown":null,"memory":[],"ahead":[286.6815150764888,"accept"],"outcome":["accept",286.6815150764888,2],"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'accept', 400, 2, '{"model":"goel-okumoto","estimator":"mle","state":"ok","t":400.0,"failures":2,"params":{"a":2.0233843758354184,"b":0.011151146804979821},"limit":null,"rate":0.00026076260788357583,"note":null}', 13, NULL, NULL, NULL),
	(19, 'counts', 1, 1, '{"alpha":0.01,"bad_mtbf":150.0,"beta":0.05,"clock":"reported","estimator":"mle","good_mtbf":300.0,"grace":5.0,"max_silence":600.0,"model":"delayed-s","rule":"adaptive","scheme":1,"unit":"h"}', 8, 't', '{"steps":8,"last":[3328.0,-1,8],"t":3328.0,"carry":0.0,"failures":13,"time_sum":16432.0,"counted":true,"tail":[0.0,416.0,1,416.0,832.0,3,832.0,1248.0,4,1248.0,1664.0,2,1664.0,2080.0,1,2080.0,2496.0,1,2912.0,3328.0,1],"refit_at":[13,3328.0],"fit":{"model":"delayed-s","estimator":"mle","state":"ok","t":3328.0,"failures":13,"params":{"a":13.696811367263049,"b":0.0014191330767087387},"limit":null,"rate":0.000816075873699538,"note":null},"shown":{"model":"delayed-s","estimator":"mle","state":"ok","t":3328.0,"failures":13,"params":{"a":13.696811367263049,"b":0.0014191330767087387},"limit":null,"rate":0.000816075873699538,"note":null},"memory":[3328.0,2.0719923891438303,-2.1499206868516563,0.09685512225000004,0.09685512225000002],"ahead":[3603.3963278073916,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 3328, 13, '{"model":"delayed-s","estimator":"mle","state":"ok","t":3328.0,"failures":13,"params":{"a":13.696811367263049,"b":0.0014191330767087387},"limit":null,"rate":0.000816075873699538,"note":null}', NULL, NULL, NULL, NULL),
	(17, 'restarted', 2, 1, '{"alpha":0.1,"bad_mtbf":100.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":200.0,"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"wald","scheme":1,"unit":"h"}', 3, 'dt', '{"steps":2,"last":[3.0,0,3],"t":30.0,"carry":0.0,"failures":1,"time_sum":30.0,"counted":false,"tail":[30.0,30.0,1],"refit_at":[1,30.0],"fit":null,"shown":null,"memory":[],"ahead":[578.0743515792329,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 30, 1, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":30.0,"failures":1,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', NULL, NULL, NULL, NULL),
	(20, 'growing', 1, 1, '{"alpha":0.1,"bad_mtbf":20.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":60.0,"grace":5.0,"grow_until":500.0,"max_silence":600.0,"model":"musa-okumoto","rule":"adaptive","scheme":1,"start_mtbf":5.0,"unit":"h"}', 15, 't', '{"steps":15,"last":[296.0,1,15],"t":296.0,"carry":0.0,"failures":15,"time_sum":1849.0,"counted":false,"tail":[10.0,10.0,1,19.0,19.0,1,32.0,32.0,1,43.0,43.0,1,58.0,58.0,1,70.0,70.0,1,88.0,88.0,1,103.0,103.0,1,125.0,125.0,1,150.0,150.0,1,169.0,169.0,1,199.0,199.0,1,231.0,231.0,1,256.0,256.0,1,296.0,296.0,1],"refit_at":[15,296.0],"fit":{"model":"musa-okumoto","estimator":"mle","state":"ok","t":296.0,"failures":15,"params":{"a":14.373203887454743,"b":0.006214341658036371},"limit":null,"rate":0.03145685004054393,"note":null},"shown":{"model":"musa-okumoto","estimator":"mle","state":"ok","t":296.0,"failures":15,"params":{"a":14.373203887454743,"b":0.006214341658036371},"limit":null,"rate":0.03145685004054393,"note":null},"memory":[296.0,-2.27282844168111,-6.799678028617977,0.16402500000000003,0.25],"ahead":[432.718556148806,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 296, 15, '{"model":"musa-okumoto","estimator":"mle","state":"ok","t":296.0,"failures":15,"params":{"a":14.373203887454743,"b":0.006214341658036371},"limit":null,"rate":0.03145685004054393,"note":null}', NULL, NULL, NULL, NULL),
	(21, 'deadline', 1, 1, '{"alpha":0.1,"bad_mtbf":20.0,"beta":0.1,"clock":"reported","estimator":"mle","good_mtbf":40.0,"grace":5.0,"max_silence":600.0,"max_time":42.0,"model":"weibull","rule":"wald","scheme":1,"unit":"d"}', 4, 't', '{"steps":4,"last":[50.0,0,4],"t":50.0,"carry":0.0,"failures":3,"time_sum":40.0,"counted":false,"tail":[4.0,4.0,1,11.0,11.0,1,25.0,25.0,1],"refit_at":[3,25.0],"fit":null,"shown":{"model":"weibull","estimator":"mle","state":"ok","t":50.0,"failures":3,"params":{"a":3.00436825303479,"b":0.06685183385021239,"c":1.555369447217273},"limit":null,"rate":0.0008877987824741138,"note":null},"memory":[],"ahead":[171.06664476064216,"accept"],"outcome":["inconclusive",42.0,3],"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'inconclusive', 50, 3, '{"model":"weibull","estimator":"mle","state":"ok","t":50.0,"failures":3,"params":{"a":3.00436825303479,"b":0.06685183385021239,"c":1.555369447217273},"limit":null,"rate":0.0008877987824741138,"note":null}', 16, NULL, NULL, NULL),
	(22, 'plugin', 1, 1, '{"alpha":0.1,"beta":0.1,"clock":"reported","estimator":"mmle","grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"plugin","scheme":1,"unit":"h"}', 15, 't', '{"steps":15,"last":[296.0,1,15],"t":296.0,"carry":0.0,"failures":15,"time_sum":1849.0,"counted":false,"tail":[10.0,10.0,1,19.0,19.0,1,32.0,32.0,1,43.0,43.0,1,58.0,58.0,1,70.0,70.0,1,88.0,88.0,1,103.0,103.0,1,125.0,125.0,1,150.0,150.0,1,169.0,169.0,1,199.0,199.0,1,231.0,231.0,1,256.0,256.0,1,296.0,296.0,1],"refit_at":[15,296.0],"fit":null,"shown":null,"memory":[0.47926786348233247,6.449932646041695],"ahead":null,"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 296, 15, '{"model":"goel-okumoto","estimator":"mmle","state":"ok","t":296.0,"failures":15,"params":{"a":18.402562797863737,"b":0.005702571032589235},"limit":null,"rate":0.01940335604766352,"note":null}', NULL, NULL, NULL, NULL),
	(23, 'curves', 1, 1, '{"alpha":0.05,"bad":{"a":17.2306314,"b":0.009407},"beta":0.2,"clock":"reported","estimator":"mle","good":{"a":17.2306314,"b":0.004407},"grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"curves","scheme":1,"unit":"h"}', 15, 't', '{"steps":15,"last":[296.0,1,15],"t":296.0,"carry":0.0,"failures":15,"time_sum":1849.0,"counted":false,"tail":[10.0,10.0,1,19.0,19.0,1,32.0,32.0,1,43.0,43.0,1,58.0,58.0,1,70.0,70.0,1,88.0,88.0,1,103.0,103.0,1,125.0,125.0,1,150.0,150.0,1,169.0,169.0,1,199.0,199.0,1,231.0,231.0,1,256.0,256.0,1,296.0,296.0,1],"refit_at":[15,296.0],"fit":null,"shown":null,"memory":[],"ahead":null,"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'continue', 296, 15, '{"model":"goel-okumoto","estimator":"mle","state":"ok","t":296.0,"failures":15,"params":{"a":23.459830147141712,"b":0.003445812523134327},"limit":null,"rate":0.02915098866461023,"note":null}', NULL, NULL, NULL, NULL),
	(24, 'no-plan', 1, 1, '{"alpha":0.1,"beta":0.1,"clock":"reported","estimator":"mle","grace":5.0,"max_silence":600.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"h"}', 5, 't', '{"steps":5,"last":[100.0,0,5],"t":100.0,"carry":0.0,"failures":4,"time_sum":87.0,"counted":false,"tail":[3.0,3.0,1,8.0,8.0,1,21.0,21.0,1,55.0,55.0,1],"refit_at":[4,55.0],"fit":null,"shown":null,"memory":[],"ahead":null,"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', 'no-plan', 100, 4, '{"model":"goel-okumoto","estimator":"mle","state":"ok","t":100.0,"failures":4,"params":{"a":4.0532323388436735,"b":0.04332603865468908},"limit":null,"rate":0.0023063463704205,"note":null}', NULL, NULL, NULL, NULL),
	(25, 'wall-running', 1, 1, '{"alpha":0.1,"bad_mtbf":1.0,"beta":0.1,"clock":"wall","estimator":"mle","good_mtbf":2.0,"grace":5.0,"max_silence":20.0,"model":"goel-okumoto","rule":"adaptive","scheme":1,"unit":"min"}', 2, 'wall', '{"steps":2,"last":[1736931627.472497,0,2],"t":0.00006308158238728841,"carry":0.0,"failures":0,"time_sum":0.0,"counted":false,"tail":[],"refit_at":[0,0.0],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[5.8888779583328805,"accept"],"outcome":null,"clock":"running","wall":1736931627.472497,"heard":1736931627.472497,"heard_t":0.00006308158238728841,"was_silent":false}', 'continue', 6.308158238728841e-05, 0, '{"model":"goel-okumoto","estimator":"mle","state":"too-few","t":0.00006308158238728841,"failures":0,"params":{},"limit":null,"rate":null,"note":"needs at least 2 failures and some exposure"}', NULL, 'running', 1736931627.4724967, 1736931647.472497);

INSERT INTO public.decisions VALUES
	(1, 'wall-timer', 1, 'accept', 1.0986122886681096, 's', 0, NULL, 'accepted at 1.099 s after 0 failures: MTBF is above 0.25 s (10% risk)', '2025-01-15T09:00:26.954436Z'),
	(2, 'wall-past', 1, 'accept', 57.80743515792329, 'h', 1, NULL, 'accepted at 57.81 h after 1 failure: MTBF is above 10 h (10% risk)', '2025-01-15T09:00:26.988725Z'),
	(3, 'invented-backdated', 1, 'accept', 588.887795833288, 'h', 0, NULL, 'accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.005592Z'),
	(4, 'invented-1970', 1, 'accept', 588.887795833288, 'h', 0, NULL, 'accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.014653Z'),
	(5, 'invented-voided-stop', 1, 'accept', 588.887795833288, 'h', 0, NULL, 'accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.049818Z'),
	(6, 'invented-before-restart', 2, 'accept', 588.887795833288, 'h', 0, NULL, 'accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.074917Z'),
	(7, 'collapsed', 1, 'accept', 588.887795833288, 'h', 0, NULL, 'accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.081363Z'),
	(8, 'voided', 1, 'reject', 40, 'h', 4, NULL, 'rejected at 40 h after 4 failures: MTBF is below 200 h (10% risk)', '2025-01-15T09:00:27.115294Z'),
	(9, 'voided', 1, 'continue', 90, 'h', 3, 8, 'undecided again at 90 h after 3 failures: the earlier verdict is withdrawn, keep testing; replaces decision 8 after week-1 was voided', '2025-01-15T09:00:27.156622Z'),
	(10, 'superseded', 1, 'accept', 439.4449154672438, 'h', 0, NULL, 'accepted at 439.4 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.173843Z'),
	(11, 'superseded', 1, 'continue', 450, 'h', 1, 10, 'undecided again at 450 h after 1 failure: the earlier verdict is withdrawn, keep testing; replaces decision 10 after a late event', '2025-01-15T09:00:27.187773Z'),
	(12, 'superseded', 1, 'accept', 578.0743515792329, 'h', 1, 11, 'accepted at 578.1 h after 1 failure: MTBF is above 100 h (10% risk); replaces decision 11', '2025-01-15T09:00:27.200867Z'),
	(13, 'replanned', 1, 'accept', 286.6815150764888, 'h', 2, NULL, 'accepted at 286.7 h after 2 failures: MTBF is above 40 h (10% risk)', '2025-01-15T09:00:27.223439Z'),
	(14, 'restarted-after-reject', 1, 'reject', 4, 'h', 4, NULL, 'rejected at 4 h after 4 failures: MTBF is below 200 h (10% risk)', '2025-01-15T09:00:27.237170Z'),
	(15, 'restarted-after-reject', 2, 'accept', 439.4449154672438, 'h', 0, NULL, 'accepted at 439.4 h after 0 failures: MTBF is above 100 h (10% risk)', '2025-01-15T09:00:27.263757Z'),
	(16, 'deadline', 1, 'inconclusive', 42, 'd', 3, NULL, 'inconclusive at 42 d after 3 failures: the time limit came before either boundary, so nothing is shown', '2025-01-15T09:00:27.435649Z');

INSERT INTO public.events VALUES
	(1, 1, 10, 0, 1, 'e1-56ea5f', 'progress', 10, NULL, NULL, 0, NULL, 0),
	(2, 1, 1736931616.609355, 0, 1, 'e1-e65869', 'start', NULL, NULL, '2025-01-15T09:00:16.609355Z', 0, NULL, 0),
	(2, 1, 1736931616.816038, 0, 2, 'e2-9e92bf', 'progress', NULL, NULL, '2025-01-15T09:00:16.816038Z', 0, NULL, 0),
	(2, 1, 1736931617.169922, 0, 3, 'sprtmon:downtime:3-71b026', 'stop', NULL, NULL, '2025-01-15T09:00:17.169922Z', 0, 'the service was down from here', 0),
	(2, 1, 1736931620.619127, 0, 4, 'sprtmon:downtime:4-71b026', 'start', NULL, NULL, '2025-01-15T09:00:20.619127Z', 0, 'the service is up again', 0),
	(2, 1, 1736931620.712573, 0, 5, 'e5-33b43a', 'progress', NULL, NULL, '2025-01-15T09:00:20.712573Z', 0, NULL, 0),
	(2, 1, 1736931620.918613, 0, 6, 'e6-eca0e5', 'stop', NULL, NULL, '2025-01-15T09:00:20.918613Z', 0, NULL, 0),
	(3, 1, 1736931621.12461, 0, 1, 'e1-70f96a', 'start', NULL, NULL, '2025-01-15T09:00:21.124610Z', 0, NULL, 0),
	(3, 1, 1736931621.336635, 0, 2, 'e2-d39da3', 'progress', NULL, NULL, '2025-01-15T09:00:21.336635Z', 0, NULL, 0),
	(3, 1, 1736931621.543724, 0, 3, 'e3-2e0454', 'failure', NULL, NULL, '2025-01-15T09:00:21.543724Z', 1, NULL, 0),
	(3, 1, 1736931621.750247, 0, 4, 'e4-0ec199', 'progress', NULL, NULL, '2025-01-15T09:00:21.750247Z', 0, NULL, 0),
	(3, 1, 1736931621.955703, 0, 5, 'e5-a12ef5', 'stop', NULL, NULL, '2025-01-15T09:00:21.955703Z', 0, NULL, 0),
	(3, 1, 1736931622.162076, 0, 6, 'e6-9b9edc', 'start', NULL, NULL, '2025-01-15T09:00:22.162076Z', 0, NULL, 0),
	(3, 1, 1736931622.366459, 0, 7, 'e7-fe34cb', 'progress', NULL, NULL, '2025-01-15T09:00:22.366459Z', 0, NULL, 0),
	(3, 1, 1736931622.571299, 0, 8, 'e8-c83026', 'stop', NULL, NULL, '2025-01-15T09:00:22.571299Z', 0, NULL, 0),
	(4, 1, 1736931622.776656, 0, 1, 'e1-cd4ef0', 'progress', NULL, NULL, '2025-01-15T09:00:22.776656Z', 0, NULL, 0),
	(4, 1, 1736931622.982, 0, 2, 'e2-12c1d2', 'progress', NULL, NULL, '2025-01-15T09:00:22.982000Z', 0, NULL, 0),
	(4, 1, 1736931622.982, 0, 3, 'sprtmon:silent:3-0e2f02', 'stop', NULL, NULL, '2025-01-15T09:00:22.982000Z', 0, 'not heard from within max_silence', 0),
	(4, 1, 1736931624.122682, 0, 4, 'e4-030a6c', 'progress', NULL, NULL, '2025-01-15T09:00:24.122682Z', 0, NULL, 0),
	(4, 1, 1736931624.326704, 0, 5, 'e5-fac0a3', 'progress', NULL, NULL, '2025-01-15T09:00:24.326704Z', 0, NULL, 0),
	(4, 1, 1736931624.326704, 0, 6, 'sprtmon:silent:6-863ea8', 'stop', NULL, NULL, '2025-01-15T09:00:24.326704Z', 0, 'not heard from within max_silence', 0),
	(5, 1, 1736931625.550354, 0, 1, 'e1-5e17f3', 'start', NULL, NULL, '2025-01-15T09:00:25.550354Z', 0, NULL, 0),
	(5, 1, 1736931626.754436, 0, 2, 'sprtmon:clock:2-bd061e', 'progress', NULL, NULL, '2025-01-15T09:00:26.754436Z', 0, 'no failure was reported up to here', 0),
	(6, 1, 1709280000, 0, 1, 'e1-8414af', 'start', NULL, NULL, '2024-03-01T08:00:00Z', 0, NULL, 0),
	(6, 1, 1709290800, 0, 2, 'e2-8414af', 'failure', NULL, NULL, '2024-03-01T11:00:00Z', 1, NULL, 0),
	(6, 1, 1709316000, 0, 3, 'e3-8414af', 'stop', NULL, NULL, '2024-03-01T18:00:00Z', 0, NULL, 0),
	(6, 1, 1709366400, 0, 4, 'e4-8414af', 'start', NULL, NULL, '2024-03-02T08:00:00Z', 0, NULL, 0),
	(6, 1, 1709625600, 0, 5, 'e5-8414af', 'stop', NULL, NULL, '2024-03-05T08:00:00Z', 0, NULL, 0),
	(7, 1, 1733475626.995274, 0, 1, 'e1-914749', 'progress', NULL, NULL, '2024-12-06T09:00:26.995274Z', 0, NULL, 0),
	(7, 1, 1736931627.005592, 0, 2, 'e2-2cabe8', 'progress', NULL, NULL, '2025-01-15T09:00:27.005592Z', 0, NULL, 0),
	(8, 1, 0, 0, 1, 'e1-5a8e0f', 'progress', NULL, NULL, '1970-01-01T00:00:00Z', 0, NULL, 0),
	(8, 1, 1736931627.014653, 0, 2, 'e2-5a8e0f', 'progress', NULL, NULL, '2025-01-15T09:00:27.014653Z', 0, NULL, 0),
	(9, 1, 1733475627.022349, 0, 1, 'e1-f49275', 'start', NULL, NULL, '2024-12-06T09:00:27.022349Z', 0, NULL, 0),
	(9, 1, 1736931627.035958, 0, 3, 'e3-0a8517', 'start', NULL, NULL, '2025-01-15T09:00:27.035958Z', 0, NULL, 0),
	(9, 1, 1733475687.02237, 0, 2, 'pause', 'stop', NULL, NULL, '2024-12-06T09:01:27.022370Z', 0, NULL, 1),
	(10, 1, 1736931627.061548, 0, 1, 'e1-dfbc0c', 'progress', NULL, NULL, '2025-01-15T09:00:27.061548Z', 0, NULL, 0),
	(10, 2, 1734339627.071636, 0, 2, 'e2-483c76', 'progress', NULL, NULL, '2024-12-16T09:00:27.071636Z', 0, NULL, 0),
	(10, 2, 1736931627.074917, 0, 3, 'e3-67a78c', 'progress', NULL, NULL, '2025-01-15T09:00:27.074917Z', 0, NULL, 0),
	(11, 1, 700, 0, 1, 'e1-82e307', 'progress', 700, NULL, NULL, 0, NULL, 0),
	(11, 1, 700.05, 1, 2, 'F1', 'failure', 700.05, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.1, 1, 3, 'F2', 'failure', 700.1, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.15, 1, 4, 'F3', 'failure', 700.15, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.2, 1, 5, 'F4', 'failure', 700.2, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.25, 1, 6, 'F5', 'failure', 700.25, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.3, 1, 7, 'F6', 'failure', 700.3, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.35, 1, 8, 'F7', 'failure', 700.35, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.4, 1, 9, 'F8', 'failure', 700.4, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.45, 1, 10, 'F9', 'failure', 700.45, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.5, 1, 11, 'F10', 'failure', 700.5, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.55, 1, 12, 'F11', 'failure', 700.55, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.6, 1, 13, 'F12', 'failure', 700.6, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.65, 1, 14, 'F13', 'failure', 700.65, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.7, 1, 15, 'F14', 'failure', 700.7, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.75, 1, 16, 'F15', 'failure', 700.75, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.8, 1, 17, 'F16', 'failure', 700.8, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.85, 1, 18, 'F17', 'failure', 700.85, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.9, 1, 19, 'F18', 'failure', 700.9, NULL, NULL, 1, NULL, 0),
	(11, 1, 700.95, 1, 20, 'F19', 'failure', 700.95, NULL, NULL, 1, NULL, 0),
	(11, 1, 701, 1, 21, 'F20', 'failure', 701, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.05, 1, 22, 'F21', 'failure', 701.05, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.1, 1, 23, 'F22', 'failure', 701.1, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.15, 1, 24, 'F23', 'failure', 701.15, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.2, 1, 25, 'F24', 'failure', 701.2, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.25, 1, 26, 'F25', 'failure', 701.25, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.3, 1, 27, 'F26', 'failure', 701.3, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.35, 1, 28, 'F27', 'failure', 701.35, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.4, 1, 29, 'F28', 'failure', 701.4, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.45, 1, 30, 'F29', 'failure', 701.45, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.5, 1, 31, 'F30', 'failure', 701.5, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.55, 1, 32, 'F31', 'failure', 701.55, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.6, 1, 33, 'F32', 'failure', 701.6, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.65, 1, 34, 'F33', 'failure', 701.65, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.7, 1, 35, 'F34', 'failure', 701.7, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.75, 1, 36, 'F35', 'failure', 701.75, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.8, 1, 37, 'F36', 'failure', 701.8, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.85, 1, 38, 'F37', 'failure', 701.85, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.9, 1, 39, 'F38', 'failure', 701.9, NULL, NULL, 1, NULL, 0),
	(11, 1, 701.95, 1, 40, 'F39', 'failure', 701.95, NULL, NULL, 1, NULL, 0),
	(11, 1, 702, 1, 41, 'F40', 'failure', 702, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.05, 1, 42, 'F41', 'failure', 702.05, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.1, 1, 43, 'F42', 'failure', 702.1, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.15, 1, 44, 'F43', 'failure', 702.15, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.2, 1, 45, 'F44', 'failure', 702.2, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.25, 1, 46, 'F45', 'failure', 702.25, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.3, 1, 47, 'F46', 'failure', 702.3, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.35, 1, 48, 'F47', 'failure', 702.35, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.4, 1, 49, 'F48', 'failure', 702.4, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.45, 1, 50, 'F49', 'failure', 702.45, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.5, 1, 51, 'F50', 'failure', 702.5, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.55, 1, 52, 'F51', 'failure', 702.55, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.6, 1, 53, 'F52', 'failure', 702.6, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.65, 1, 54, 'F53', 'failure', 702.65, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.7, 1, 55, 'F54', 'failure', 702.7, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.75, 1, 56, 'F55', 'failure', 702.75, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.8, 1, 57, 'F56', 'failure', 702.8, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.85, 1, 58, 'F57', 'failure', 702.85, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.9, 1, 59, 'F58', 'failure', 702.9, NULL, NULL, 1, NULL, 0),
	(11, 1, 702.95, 1, 60, 'F59', 'failure', 702.95, NULL, NULL, 1, NULL, 0),
	(11, 1, 703, 1, 61, 'F60', 'failure', 703, NULL, NULL, 1, NULL, 0),
	(12, 1, 1, 1, 1, 'F1', 'failure', 1, NULL, NULL, 1, NULL, 0);
INSERT INTO public.events VALUES
	(12, 1, 2, 1, 2, 'F2', 'failure', 2, NULL, NULL, 1, NULL, 0),
	(12, 1, 3, 1, 3, 'F3', 'failure', 3, NULL, NULL, 1, NULL, 0),
	(12, 1, 4, 1, 4, 'F4', 'failure', 4, NULL, NULL, 1, NULL, 0),
	(12, 1, 5, 1, 5, 'F5', 'failure', 5, NULL, NULL, 1, NULL, 0),
	(12, 1, 6, 1, 6, 'F6', 'failure', 6, NULL, NULL, 1, NULL, 0),
	(12, 1, 7, 1, 7, 'F7', 'failure', 7, NULL, NULL, 1, NULL, 0),
	(12, 1, 8, 1, 8, 'F8', 'failure', 8, NULL, NULL, 1, NULL, 0),
	(12, 1, 9, 1, 9, 'F9', 'failure', 9, NULL, NULL, 1, NULL, 0),
	(12, 1, 10, 1, 10, 'F10', 'failure', 10, NULL, NULL, 1, NULL, 0),
	(12, 1, 11, 1, 11, 'F11', 'failure', 11, NULL, NULL, 1, NULL, 0),
	(12, 1, 12, 1, 12, 'F12', 'failure', 12, NULL, NULL, 1, NULL, 0),
	(12, 1, 13, 1, 13, 'F13', 'failure', 13, NULL, NULL, 1, NULL, 0),
	(12, 1, 14, 1, 14, 'F14', 'failure', 14, NULL, NULL, 1, NULL, 0),
	(12, 1, 15, 1, 15, 'F15', 'failure', 15, NULL, NULL, 1, NULL, 0),
	(12, 1, 16, 1, 16, 'F16', 'failure', 16, NULL, NULL, 1, NULL, 0),
	(12, 1, 17, 1, 17, 'F17', 'failure', 17, NULL, NULL, 1, NULL, 0),
	(12, 1, 18, 1, 18, 'F18', 'failure', 18, NULL, NULL, 1, NULL, 0),
	(12, 1, 19, 1, 19, 'F19', 'failure', 19, NULL, NULL, 1, NULL, 0),
	(12, 1, 20, 1, 20, 'F20', 'failure', 20, NULL, NULL, 1, NULL, 0),
	(12, 1, 21, 1, 21, 'F21', 'failure', 21, NULL, NULL, 1, NULL, 0),
	(12, 1, 22, 1, 22, 'F22', 'failure', 22, NULL, NULL, 1, NULL, 0),
	(12, 1, 23, 1, 23, 'F23', 'failure', 23, NULL, NULL, 1, NULL, 0),
	(12, 1, 24, 1, 24, 'F24', 'failure', 24, NULL, NULL, 1, NULL, 0),
	(12, 1, 25, 1, 25, 'F25', 'failure', 25, NULL, NULL, 1, NULL, 0),
	(12, 1, 26, 1, 26, 'F26', 'failure', 26, NULL, NULL, 1, NULL, 0),
	(12, 1, 27, 1, 27, 'F27', 'failure', 27, NULL, NULL, 1, NULL, 0),
	(12, 1, 28, 1, 28, 'F28', 'failure', 28, NULL, NULL, 1, NULL, 0),
	(12, 1, 29, 1, 29, 'F29', 'failure', 29, NULL, NULL, 1, NULL, 0),
	(12, 1, 30, 1, 30, 'F30', 'failure', 30, NULL, NULL, 1, NULL, 0),
	(12, 1, 31, 1, 31, 'F31', 'failure', 31, NULL, NULL, 1, NULL, 0),
	(12, 1, 32, 1, 32, 'F32', 'failure', 32, NULL, NULL, 1, NULL, 0),
	(12, 1, 33, 1, 33, 'F33', 'failure', 33, NULL, NULL, 1, NULL, 0),
	(12, 1, 34, 1, 34, 'F34', 'failure', 34, NULL, NULL, 1, NULL, 0),
	(12, 1, 35, 1, 35, 'F35', 'failure', 35, NULL, NULL, 1, NULL, 0),
	(12, 1, 36, 1, 36, 'F36', 'failure', 36, NULL, NULL, 1, NULL, 0),
	(12, 1, 37, 1, 37, 'F37', 'failure', 37, NULL, NULL, 1, NULL, 0),
	(12, 1, 38, 1, 38, 'F38', 'failure', 38, NULL, NULL, 1, NULL, 0),
	(12, 1, 39, 1, 39, 'F39', 'failure', 39, NULL, NULL, 1, NULL, 0),
	(12, 1, 40, 1, 40, 'F40', 'failure', 40, NULL, NULL, 1, NULL, 0),
	(12, 1, 41, 1, 41, 'F41', 'failure', 41, NULL, NULL, 1, NULL, 0),
	(12, 1, 42, 1, 42, 'F42', 'failure', 42, NULL, NULL, 1, NULL, 0),
	(12, 1, 43, 1, 43, 'F43', 'failure', 43, NULL, NULL, 1, NULL, 0),
	(12, 1, 44, 1, 44, 'F44', 'failure', 44, NULL, NULL, 1, NULL, 0),
	(12, 1, 45, 1, 45, 'F45', 'failure', 45, NULL, NULL, 1, NULL, 0),
	(12, 1, 46, 1, 46, 'F46', 'failure', 46, NULL, NULL, 1, NULL, 0),
	(12, 1, 47, 1, 47, 'F47', 'failure', 47, NULL, NULL, 1, NULL, 0),
	(12, 1, 48, 1, 48, 'F48', 'failure', 48, NULL, NULL, 1, NULL, 0),
	(12, 1, 49, 1, 49, 'F49', 'failure', 49, NULL, NULL, 1, NULL, 0),
	(12, 1, 50, 1, 50, 'F50', 'failure', 50, NULL, NULL, 1, NULL, 0),
	(12, 1, 51, 1, 51, 'F51', 'failure', 51, NULL, NULL, 1, NULL, 0),
	(12, 1, 52, 1, 52, 'F52', 'failure', 52, NULL, NULL, 1, NULL, 0),
	(12, 1, 53, 1, 53, 'F53', 'failure', 53, NULL, NULL, 1, NULL, 0),
	(12, 1, 54, 1, 54, 'F54', 'failure', 54, NULL, NULL, 1, NULL, 0),
	(12, 1, 55, 1, 55, 'F55', 'failure', 55, NULL, NULL, 1, NULL, 0),
	(12, 1, 56, 1, 56, 'F56', 'failure', 56, NULL, NULL, 1, NULL, 0),
	(12, 1, 57, 1, 57, 'F57', 'failure', 57, NULL, NULL, 1, NULL, 0),
	(12, 1, 58, 1, 58, 'F58', 'failure', 58, NULL, NULL, 1, NULL, 0),
	(12, 1, 59, 1, 59, 'F59', 'failure', 59, NULL, NULL, 1, NULL, 0),
	(12, 1, 60, 1, 60, 'F60', 'failure', 60, NULL, NULL, 1, NULL, 0),
	(12, 1, 61, 1, 61, 'F61', 'failure', 61, NULL, NULL, 1, NULL, 0),
	(12, 1, 62, 1, 62, 'F62', 'failure', 62, NULL, NULL, 1, NULL, 0),
	(12, 1, 63, 1, 63, 'F63', 'failure', 63, NULL, NULL, 1, NULL, 0),
	(12, 1, 64, 1, 64, 'F64', 'failure', 64, NULL, NULL, 1, NULL, 0),
	(12, 1, 65, 1, 65, 'F65', 'failure', 65, NULL, NULL, 1, NULL, 0),
	(12, 1, 66, 1, 66, 'F66', 'failure', 66, NULL, NULL, 1, NULL, 0),
	(12, 1, 67, 1, 67, 'F67', 'failure', 67, NULL, NULL, 1, NULL, 0),
	(12, 1, 68, 1, 68, 'F68', 'failure', 68, NULL, NULL, 1, NULL, 0),
	(12, 1, 69, 1, 69, 'F69', 'failure', 69, NULL, NULL, 1, NULL, 0),
	(12, 1, 70, 1, 70, 'F70', 'failure', 70, NULL, NULL, 1, NULL, 0),
	(12, 1, 71, 1, 71, 'F71', 'failure', 71, NULL, NULL, 1, NULL, 0),
	(12, 1, 72, 1, 72, 'F72', 'failure', 72, NULL, NULL, 1, NULL, 0),
	(13, 1, 10, 1, 1, 'F1', 'failure', 10, NULL, NULL, 1, NULL, 0),
	(13, 1, 30, 1, 3, 'F3', 'failure', 30, NULL, NULL, 1, NULL, 0),
	(13, 1, 40, 1, 4, 'F4', 'failure', 40, NULL, NULL, 1, NULL, 0),
	(13, 1, 20, 1, 2, 'F2', 'failure', 20, NULL, NULL, 1, NULL, 1),
	(13, 1, 90, -2, 5, 'week-1', 'progress', 90, NULL, NULL, 2, NULL, 2),
	(14, 1, 450, 0, 1, 'e1-3b5e49', 'progress', 450, NULL, NULL, 0, NULL, 0),
	(14, 1, 100, 1, 2, 'late', 'failure', 100, NULL, NULL, 1, 'found in the logs: naïve “retry”', 0),
	(14, 1, 600, 0, 3, 'e3-656a16', 'progress', 600, NULL, NULL, 0, NULL, 0),
	(15, 1, 50, 1, 1, 'F1', 'failure', 50, NULL, NULL, 1, NULL, 0),
	(15, 1, 120, 1, 2, 'F2', 'failure', 120, NULL, NULL, 1, NULL, 0),
	(15, 1, 400, 0, 3, 'e3-a9e4a4', 'progress', 400, NULL, NULL, 0, NULL, 0),
	(16, 1, 1, 1, 1, 'F1', 'failure', 1, NULL, NULL, 1, NULL, 0),
	(16, 1, 2, 1, 2, 'F2', 'failure', 2, NULL, NULL, 1, NULL, 0),
	(16, 1, 3, 1, 3, 'F3', 'failure', 3, NULL, NULL, 1, NULL, 0),
	(16, 1, 4, 1, 4, 'F4', 'failure', 4, NULL, NULL, 1, NULL, 0),
	(16, 1, 5, 1, 5, 'F5', 'failure', 5, NULL, NULL, 1, NULL, 0),
	(16, 2, 500, 0, 6, 'e6-c5880b', 'progress', 500, NULL, NULL, 0, NULL, 0),
	(17, 1, 30, 1, 1, 'e1-d66aaf', 'failure', 30, NULL, NULL, 1, NULL, 0),
	(17, 2, 2, 0, 2, 'e2-8f8d45', 'progress', NULL, 25, NULL, 0, NULL, 0),
	(17, 2, 3, 0, 3, 'e3-8f8d45', 'failure', NULL, 5, NULL, 1, NULL, 0),
	(18, 1, 1, 0, 1, 'e1-e4ef75', 'progress', NULL, 50, NULL, 0, NULL, 0),
	(18, 1, 2, 0, 2, 'e2-e4ef75', 'progress', NULL, 50, NULL, 1, NULL, 0),
	(18, 1, 3, 0, 3, 'e3-e4ef75', 'progress', NULL, 50, NULL, 0, NULL, 0),
	(18, 1, 4, 0, 4, 'e4-e4ef75', 'progress', NULL, 50, NULL, 0, NULL, 0),
	(18, 1, 5, 0, 5, 'e5-e4ef75', 'progress', NULL, 50, NULL, 2, NULL, 0),
	(18, 1, 6, 0, 6, 'e6-e4ef75', 'failure', NULL, 7, NULL, 1, NULL, 0),
	(19, 1, 416, -1, 1, 'e1-ca1932', 'progress', 416, NULL, NULL, 1, NULL, 0),
	(19, 1, 832, -3, 2, 'e2-ca1932', 'progress', 832, NULL, NULL, 3, NULL, 0),
	(19, 1, 1248, -4, 3, 'e3-ca1932', 'progress', 1248, NULL, NULL, 4, NULL, 0);
INSERT INTO public.events VALUES
	(19, 1, 1664, -2, 4, 'e4-ca1932', 'progress', 1664, NULL, NULL, 2, NULL, 0),
	(19, 1, 2080, -1, 5, 'e5-ca1932', 'progress', 2080, NULL, NULL, 1, NULL, 0),
	(19, 1, 2496, -1, 6, 'e6-ca1932', 'progress', 2496, NULL, NULL, 1, NULL, 0),
	(19, 1, 2912, 0, 7, 'e7-ca1932', 'progress', 2912, NULL, NULL, 0, NULL, 0),
	(19, 1, 3328, -1, 8, 'e8-ca1932', 'progress', 3328, NULL, NULL, 1, NULL, 0),
	(20, 1, 10, 1, 1, 'F1', 'failure', 10, NULL, NULL, 1, NULL, 0),
	(20, 1, 19, 1, 2, 'F2', 'failure', 19, NULL, NULL, 1, NULL, 0),
	(20, 1, 32, 1, 3, 'F3', 'failure', 32, NULL, NULL, 1, NULL, 0),
	(20, 1, 43, 1, 4, 'F4', 'failure', 43, NULL, NULL, 1, NULL, 0),
	(20, 1, 58, 1, 5, 'F5', 'failure', 58, NULL, NULL, 1, NULL, 0),
	(20, 1, 70, 1, 6, 'F6', 'failure', 70, NULL, NULL, 1, NULL, 0),
	(20, 1, 88, 1, 7, 'F7', 'failure', 88, NULL, NULL, 1, NULL, 0),
	(20, 1, 103, 1, 8, 'F8', 'failure', 103, NULL, NULL, 1, NULL, 0),
	(20, 1, 125, 1, 9, 'F9', 'failure', 125, NULL, NULL, 1, NULL, 0),
	(20, 1, 150, 1, 10, 'F10', 'failure', 150, NULL, NULL, 1, NULL, 0),
	(20, 1, 169, 1, 11, 'F11', 'failure', 169, NULL, NULL, 1, NULL, 0),
	(20, 1, 199, 1, 12, 'F12', 'failure', 199, NULL, NULL, 1, NULL, 0),
	(20, 1, 231, 1, 13, 'F13', 'failure', 231, NULL, NULL, 1, NULL, 0),
	(20, 1, 256, 1, 14, 'F14', 'failure', 256, NULL, NULL, 1, NULL, 0),
	(20, 1, 296, 1, 15, 'F15', 'failure', 296, NULL, NULL, 1, NULL, 0),
	(21, 1, 4, 1, 1, 'F1', 'failure', 4, NULL, NULL, 1, NULL, 0),
	(21, 1, 11, 1, 2, 'F2', 'failure', 11, NULL, NULL, 1, NULL, 0),
	(21, 1, 25, 1, 3, 'F3', 'failure', 25, NULL, NULL, 1, NULL, 0),
	(21, 1, 50, 0, 4, 'e4-068f7f', 'progress', 50, NULL, NULL, 0, NULL, 0),
	(22, 1, 10, 1, 1, 'F1', 'failure', 10, NULL, NULL, 1, NULL, 0),
	(22, 1, 19, 1, 2, 'F2', 'failure', 19, NULL, NULL, 1, NULL, 0),
	(22, 1, 32, 1, 3, 'F3', 'failure', 32, NULL, NULL, 1, NULL, 0),
	(22, 1, 43, 1, 4, 'F4', 'failure', 43, NULL, NULL, 1, NULL, 0),
	(22, 1, 58, 1, 5, 'F5', 'failure', 58, NULL, NULL, 1, NULL, 0),
	(22, 1, 70, 1, 6, 'F6', 'failure', 70, NULL, NULL, 1, NULL, 0),
	(22, 1, 88, 1, 7, 'F7', 'failure', 88, NULL, NULL, 1, NULL, 0),
	(22, 1, 103, 1, 8, 'F8', 'failure', 103, NULL, NULL, 1, NULL, 0),
	(22, 1, 125, 1, 9, 'F9', 'failure', 125, NULL, NULL, 1, NULL, 0),
	(22, 1, 150, 1, 10, 'F10', 'failure', 150, NULL, NULL, 1, NULL, 0),
	(22, 1, 169, 1, 11, 'F11', 'failure', 169, NULL, NULL, 1, NULL, 0),
	(22, 1, 199, 1, 12, 'F12', 'failure', 199, NULL, NULL, 1, NULL, 0),
	(22, 1, 231, 1, 13, 'F13', 'failure', 231, NULL, NULL, 1, NULL, 0),
	(22, 1, 256, 1, 14, 'F14', 'failure', 256, NULL, NULL, 1, NULL, 0),
	(22, 1, 296, 1, 15, 'F15', 'failure', 296, NULL, NULL, 1, NULL, 0),
	(23, 1, 10, 1, 1, 'F1', 'failure', 10, NULL, NULL, 1, NULL, 0),
	(23, 1, 19, 1, 2, 'F2', 'failure', 19, NULL, NULL, 1, NULL, 0),
	(23, 1, 32, 1, 3, 'F3', 'failure', 32, NULL, NULL, 1, NULL, 0),
	(23, 1, 43, 1, 4, 'F4', 'failure', 43, NULL, NULL, 1, NULL, 0),
	(23, 1, 58, 1, 5, 'F5', 'failure', 58, NULL, NULL, 1, NULL, 0),
	(23, 1, 70, 1, 6, 'F6', 'failure', 70, NULL, NULL, 1, NULL, 0),
	(23, 1, 88, 1, 7, 'F7', 'failure', 88, NULL, NULL, 1, NULL, 0),
	(23, 1, 103, 1, 8, 'F8', 'failure', 103, NULL, NULL, 1, NULL, 0),
	(23, 1, 125, 1, 9, 'F9', 'failure', 125, NULL, NULL, 1, NULL, 0),
	(23, 1, 150, 1, 10, 'F10', 'failure', 150, NULL, NULL, 1, NULL, 0),
	(23, 1, 169, 1, 11, 'F11', 'failure', 169, NULL, NULL, 1, NULL, 0),
	(23, 1, 199, 1, 12, 'F12', 'failure', 199, NULL, NULL, 1, NULL, 0),
	(23, 1, 231, 1, 13, 'F13', 'failure', 231, NULL, NULL, 1, NULL, 0),
	(23, 1, 256, 1, 14, 'F14', 'failure', 256, NULL, NULL, 1, NULL, 0),
	(23, 1, 296, 1, 15, 'F15', 'failure', 296, NULL, NULL, 1, NULL, 0),
	(24, 1, 3, 1, 1, 'F1', 'failure', 3, NULL, NULL, 1, NULL, 0),
	(24, 1, 8, 1, 2, 'F2', 'failure', 8, NULL, NULL, 1, NULL, 0),
	(24, 1, 21, 1, 3, 'F3', 'failure', 21, NULL, NULL, 1, NULL, 0),
	(24, 1, 55, 1, 4, 'F4', 'failure', 55, NULL, NULL, 1, NULL, 0),
	(24, 1, 100, 0, 5, 'e5-973e70', 'progress', 100, NULL, '2024-03-01T10:00:00Z', 0, NULL, 0),
	(25, 1, 1736931627.468712, 0, 1, 'e1-81e400', 'start', NULL, NULL, '2025-01-15T09:00:27.468712Z', 0, NULL, 0),
	(25, 1, 1736931627.472497, 0, 2, 'e2-6094a5', 'progress', NULL, NULL, '2025-01-15T09:00:27.472497Z', 0, NULL, 0);

INSERT INTO public.marks VALUES
	('follow /tmp/rig/events.jsonl', '{"inode":2146487,"offset":113,"line":2,"print":"2e8eb4790296d533","file":1,"skipping":false}'),
	('alert-routes', '[{"key":"ci","label":"ci","verdicts":null,"components":null}]'),
	('beat', '1736931627.6777654');

INSERT INTO public.outbox VALUES
	(8, 'msg_097506ca26f14277b1b2726a9e0dced3', 'ci', 'ci', 'invented-before-restart', '{"type":"decision","timestamp":"2025-01-15T09:00:27.074917Z","data":{"id":6,"component":"invented-before-restart","run":2,"verdict":"accept","t":588.887795833288,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.074917Z"}}', 'pending', 1, 1736931627.0749166, 1736931628.036086, 'ConnectError: [Errno 111] Connection refused'),
	(2, 'msg_ab9ba44cad1945e18d0f096e005503d4', 'ci', 'ci', 'wall-silence', '{"type":"silent","timestamp":"2025-01-15T09:00:25.529545Z","data":{"component":"wall-silence","run":1,"t":0.00011371281411912706,"reason":"silent since 2025-01-15T09:00:24.326704Z: its clock is stopped until it is heard from again","unit":"h","last_heard":"2025-01-15T09:00:24.326704Z"}}', 'pending', 0, 1736931625.529545, 0, NULL),
	(3, 'msg_c64951f31ebd4298ae1c2b531d7822a9', 'ci', 'ci', 'wall-timer', '{"type":"decision","timestamp":"2025-01-15T09:00:26.954436Z","data":{"id":1,"component":"wall-timer","run":1,"verdict":"accept","t":1.0986122886681096,"unit":"s","failures":0,"supersedes":null,"reason":"accepted at 1.099 s after 0 failures: MTBF is above 0.25 s (10% risk)","at":"2025-01-15T09:00:26.954436Z"}}', 'pending', 1, 1736931626.9544363, 1736931627.8588018, 'ConnectError: [Errno 111] Connection refused'),
	(4, 'msg_ad216f62e75a40a5b653181c6e8a7adb', 'ci', 'ci', 'wall-past', '{"type":"decision","timestamp":"2025-01-15T09:00:26.988725Z","data":{"id":2,"component":"wall-past","run":1,"verdict":"accept","t":57.80743515792329,"unit":"h","failures":1,"supersedes":null,"reason":"accepted at 57.81 h after 1 failure: MTBF is above 10 h (10% risk)","at":"2025-01-15T09:00:26.988725Z"}}', 'pending', 1, 1736931626.9887252, 1736931627.9703918, 'ConnectError: [Errno 111] Connection refused'),
	(5, 'msg_2147e1ec26dd47d18696db945567ab86', 'ci', 'ci', 'invented-backdated', '{"type":"decision","timestamp":"2025-01-15T09:00:27.005592Z","data":{"id":3,"component":"invented-backdated","run":1,"verdict":"accept","t":588.887795833288,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.005592Z"}}', 'pending', 1, 1736931627.005592, 1736931627.8318377, 'ConnectError: [Errno 111] Connection refused'),
	(6, 'msg_ac006adc91a24eee9f71d5c69c34eeb6', 'ci', 'ci', 'invented-1970', '{"type":"decision","timestamp":"2025-01-15T09:00:27.014653Z","data":{"id":4,"component":"invented-1970","run":1,"verdict":"accept","t":588.887795833288,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.014653Z"}}', 'pending', 1, 1736931627.0146534, 1736931627.9634657, 'ConnectError: [Errno 111] Connection refused'),
	(1, 'msg_e404e745bc8f499ca171a56ae92e04d3', 'ci', 'ci', 'wall-silence', '{"type":"silent","timestamp":"2025-01-15T09:00:24.103829Z","data":{"component":"wall-silence","run":1,"t":0.00005704005559285482,"reason":"silent since 2025-01-15T09:00:22.982000Z: its clock is stopped until it is heard from again","unit":"h","last_heard":"2025-01-15T09:00:22.982000Z"}}', 'pending', 3, 1736931624.103829, 1736931630.6192677, 'ConnectError: [Errno 111] Connection refused'),
	(7, 'msg_0a9a596de3ec4af280709030a4d8f8af', 'ci', 'ci', 'invented-voided-stop', '{"type":"decision","timestamp":"2025-01-15T09:00:27.049818Z","data":{"id":5,"component":"invented-voided-stop","run":1,"verdict":"accept","t":588.887795833288,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.049818Z"}}', 'pending', 1, 1736931627.0498178, 1736931627.986363, 'ConnectError: [Errno 111] Connection refused'),
	(9, 'msg_dfb12f4a11e345cb9cd297ca97241516', 'ci', 'ci', 'collapsed', '{"type":"decision","timestamp":"2025-01-15T09:00:27.081363Z","data":{"id":7,"component":"collapsed","run":1,"verdict":"accept","t":588.887795833288,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 588.9 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.081363Z"}}', 'pending', 1, 1736931627.0813627, 1736931628.076776, 'ConnectError: [Errno 111] Connection refused'),
	(10, 'msg_ba1a66da8e684771bebb880fcde3ef04', 'ci', 'ci', 'voided', '{"type":"decision","timestamp":"2025-01-15T09:00:27.115294Z","data":{"id":8,"component":"voided","run":1,"verdict":"reject","t":40.0,"unit":"h","failures":4,"supersedes":null,"reason":"rejected at 40 h after 4 failures: MTBF is below 200 h (10% risk)","at":"2025-01-15T09:00:27.115294Z"}}', 'pending', 1, 1736931627.1152945, 1736931627.9768033, 'ConnectError: [Errno 111] Connection refused'),
	(11, 'msg_625ac15a458e4e5a8ff3f7d41e434ae4', 'ci', 'ci', 'voided', '{"type":"decision","timestamp":"2025-01-15T09:00:27.156622Z","data":{"id":9,"component":"voided","run":1,"verdict":"continue","t":90.0,"unit":"h","failures":3,"supersedes":8,"reason":"undecided again at 90 h after 3 failures: the earlier verdict is withdrawn, keep testing; replaces decision 8 after week-1 was voided","at":"2025-01-15T09:00:27.156622Z"}}', 'pending', 0, 1736931627.156622, 0, NULL),
	(13, 'msg_b2b817497a104b2bb216badaeb94b0a9', 'ci', 'ci', 'superseded', '{"type":"decision","timestamp":"2025-01-15T09:00:27.187773Z","data":{"id":11,"component":"superseded","run":1,"verdict":"continue","t":450.0,"unit":"h","failures":1,"supersedes":10,"reason":"undecided again at 450 h after 1 failure: the earlier verdict is withdrawn, keep testing; replaces decision 10 after a late event","at":"2025-01-15T09:00:27.187773Z"}}', 'pending', 0, 1736931627.1877732, 0, NULL),
	(12, 'msg_b3ad9483d27a461c9c96548bfd5d5d30', 'ci', 'ci', 'superseded', '{"type":"decision","timestamp":"2025-01-15T09:00:27.173843Z","data":{"id":10,"component":"superseded","run":1,"verdict":"accept","t":439.4449154672438,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 439.4 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.173843Z"}}', 'pending', 1, 1736931627.173843, 1736931628.1000302, 'ConnectError: [Errno 111] Connection refused'),
	(14, 'msg_7a043228415842c18304c34b92767a16', 'ci', 'ci', 'superseded', '{"type":"decision","timestamp":"2025-01-15T09:00:27.200867Z","data":{"id":12,"component":"superseded","run":1,"verdict":"accept","t":578.0743515792329,"unit":"h","failures":1,"supersedes":11,"reason":"accepted at 578.1 h after 1 failure: MTBF is above 100 h (10% risk); replaces decision 11","at":"2025-01-15T09:00:27.200867Z"}}', 'pending', 0, 1736931627.2008672, 0, NULL),
	(15, 'msg_2a4e7ad05c1340f797e5be0502b002b4', 'ci', 'ci', 'replanned', '{"type":"decision","timestamp":"2025-01-15T09:00:27.223439Z","data":{"id":13,"component":"replanned","run":1,"verdict":"accept","t":286.6815150764888,"unit":"h","failures":2,"supersedes":null,"reason":"accepted at 286.7 h after 2 failures: MTBF is above 40 h (10% risk)","at":"2025-01-15T09:00:27.223439Z"}}', 'pending', 1, 1736931627.2234392, 1736931628.0549526, 'ConnectError: [Errno 111] Connection refused'),
	(16, 'msg_2092f03692664ca6821e8c295b360893', 'ci', 'ci', 'restarted-after-reject', '{"type":"decision","timestamp":"2025-01-15T09:00:27.237170Z","data":{"id":14,"component":"restarted-after-reject","run":1,"verdict":"reject","t":4.0,"unit":"h","failures":4,"supersedes":null,"reason":"rejected at 4 h after 4 failures: MTBF is below 200 h (10% risk)","at":"2025-01-15T09:00:27.237170Z"}}', 'pending', 1, 1736931627.2371697, 1736931628.146772, 'ConnectError: [Errno 111] Connection refused'),
	(17, 'msg_93778a72a08b4a67b9112ed87512bda8', 'ci', 'ci', 'restarted-after-reject', '{"type":"decision","timestamp":"2025-01-15T09:00:27.263757Z","data":{"id":15,"component":"restarted-after-reject","run":2,"verdict":"accept","t":439.4449154672438,"unit":"h","failures":0,"supersedes":null,"reason":"accepted at 439.4 h after 0 failures: MTBF is above 100 h (10% risk)","at":"2025-01-15T09:00:27.263757Z"}}', 'pending', 0, 1736931627.263757, 0, NULL),
	(18, 'msg_d0d0a6a7a26c437d8a5703b0c53ed9ad', 'ci', 'ci', 'deadline', '{"type":"decision","timestamp":"2025-01-15T09:00:27.435649Z","data":{"id":16,"component":"deadline","run":1,"verdict":"inconclusive","t":42.0,"unit":"d","failures":3,"supersedes":null,"reason":"inconclusive at 42 d after 3 failures: the time limit came before either boundary, so nothing is shown","at":"2025-01-15T09:00:27.435649Z"}}', 'pending', 1, 1736931627.4356487, 1736931628.3353448, 'ConnectError: [Errno 111] Connection refused');

INSERT INTO public.set_aside VALUES
	(1, '/tmp/rig/events.jsonl, line 2', 't: should be a valid number, not ''soon''', '{"component": "followed", "kind": "failure", "t": "soon"}', '2025-01-15T09:00:16.567710Z');

INSERT INTO public.snapshots VALUES
	(11, 32, 701.55, '{"steps":32,"last":[701.55,1,32],"t":701.55,"carry":0.0,"failures":31,"time_sum":21724.8,"counted":false,"tail":[],"refit_at":[31,701.55],"fit":null,"shown":null,"memory":[0.0,-0.6931471805599453,-0.6931471805599453,0.25,0.25],"ahead":[588.887795833288,"accept"],"outcome":["accept",588.887795833288,0],"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', '\x6666666666e085406666666666e08540000000000000f03fcdcccccccce08540cdcccccccce08540000000000000f03f3333333333e185403333333333e18540000000000000f03f9a99999999e185409a99999999e18540000000000000f03f0000000000e285400000000000e28540000000000000f03f6666666666e285406666666666e28540000000000000f03fcdcccccccce28540cdcccccccce28540000000000000f03f3333333333e385403333333333e38540000000000000f03f9a99999999e385409a99999999e38540000000000000f03f0000000000e485400000000000e48540000000000000f03f6666666666e485406666666666e48540000000000000f03fcdcccccccce48540cdcccccccce48540000000000000f03f3333333333e585403333333333e58540000000000000f03f9a99999999e585409a99999999e58540000000000000f03f0000000000e685400000000000e68540000000000000f03f6666666666e685406666666666e68540000000000000f03fcdcccccccce68540cdcccccccce68540000000000000f03f3333333333e785403333333333e78540000000000000f03f9a99999999e785409a99999999e78540000000000000f03f0000000000e885400000000000e88540000000000000f03f6666666666e885406666666666e88540000000000000f03fcdcccccccce88540cdcccccccce88540000000000000f03f3333333333e985403333333333e98540000000000000f03f9a99999999e985409a99999999e98540000000000000f03f0000000000ea85400000000000ea8540000000000000f03f6666666666ea85406666666666ea8540000000000000f03fcdccccccccea8540cdccccccccea8540000000000000f03f3333333333eb85403333333333eb8540000000000000f03f9a99999999eb85409a99999999eb8540000000000000f03f0000000000ec85400000000000ec8540000000000000f03f6666666666ec85406666666666ec8540000000000000f03f'),
	(12, 32, 32, '{"steps":32,"last":[32.0,1,32],"t":32.0,"carry":0.0,"failures":32,"time_sum":528.0,"counted":false,"tail":[],"refit_at":[32,32.0],"fit":null,"shown":null,"memory":[32.0,-0.7730254413256568,0.7622333018853553,0.008584209550731288,0.008584209550731288],"ahead":[36.610989845713945,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', '\x000000000000f03f000000000000f03f000000000000f03f00000000000000400000000000000040000000000000f03f00000000000008400000000000000840000000000000f03f00000000000010400000000000001040000000000000f03f00000000000014400000000000001440000000000000f03f00000000000018400000000000001840000000000000f03f0000000000001c400000000000001c40000000000000f03f00000000000020400000000000002040000000000000f03f00000000000022400000000000002240000000000000f03f00000000000024400000000000002440000000000000f03f00000000000026400000000000002640000000000000f03f00000000000028400000000000002840000000000000f03f0000000000002a400000000000002a40000000000000f03f0000000000002c400000000000002c40000000000000f03f0000000000002e400000000000002e40000000000000f03f00000000000030400000000000003040000000000000f03f00000000000031400000000000003140000000000000f03f00000000000032400000000000003240000000000000f03f00000000000033400000000000003340000000000000f03f00000000000034400000000000003440000000000000f03f00000000000035400000000000003540000000000000f03f00000000000036400000000000003640000000000000f03f00000000000037400000000000003740000000000000f03f00000000000038400000000000003840000000000000f03f00000000000039400000000000003940000000000000f03f0000000000003a400000000000003a40000000000000f03f0000000000003b400000000000003b40000000000000f03f0000000000003c400000000000003c40000000000000f03f0000000000003d400000000000003d40000000000000f03f0000000000003e400000000000003e40000000000000f03f0000000000003f400000000000003f40000000000000f03f00000000000040400000000000004040000000000000f03f'),
	(12, 64, 64, '{"steps":64,"last":[64.0,1,64],"t":64.0,"carry":0.0,"failures":64,"time_sum":2080.0,"counted":false,"tail":[],"refit_at":[64,64.0],"fit":null,"shown":null,"memory":[64.0,-1.5861206835360089,1.613980910497794,0.0002947546144434649,0.0002947546144434649],"ahead":[69.83243739988706,"accept"],"outcome":null,"clock":null,"wall":0.0,"heard":0.0,"heard_t":0.0,"was_silent":false}', '\x00000000008040400000000000804040000000000000f03f00000000000041400000000000004140000000000000f03f00000000008041400000000000804140000000000000f03f00000000000042400000000000004240000000000000f03f00000000008042400000000000804240000000000000f03f00000000000043400000000000004340000000000000f03f00000000008043400000000000804340000000000000f03f00000000000044400000000000004440000000000000f03f00000000008044400000000000804440000000000000f03f00000000000045400000000000004540000000000000f03f00000000008045400000000000804540000000000000f03f00000000000046400000000000004640000000000000f03f00000000008046400000000000804640000000000000f03f00000000000047400000000000004740000000000000f03f00000000008047400000000000804740000000000000f03f00000000000048400000000000004840000000000000f03f00000000008048400000000000804840000000000000f03f00000000000049400000000000004940000000000000f03f00000000008049400000000000804940000000000000f03f0000000000004a400000000000004a40000000000000f03f0000000000804a400000000000804a40000000000000f03f0000000000004b400000000000004b40000000000000f03f0000000000804b400000000000804b40000000000000f03f0000000000004c400000000000004c40000000000000f03f0000000000804c400000000000804c40000000000000f03f0000000000004d400000000000004d40000000000000f03f0000000000804d400000000000804d40000000000000f03f0000000000004e400000000000004e40000000000000f03f0000000000804e400000000000804e40000000000000f03f0000000000004f400000000000004f40000000000000f03f0000000000804f400000000000804f40000000000000f03f00000000000050400000000000005040000000000000f03f');

INSERT INTO public.sprtmon_version VALUES
	('0001');

SELECT pg_catalog.setval('public.changes_id_seq', 33, true);

SELECT pg_catalog.setval('public.components_id_seq', 25, true);

SELECT pg_catalog.setval('public.outbox_id_seq', 18, true);

SELECT pg_catalog.setval('public.set_aside_id_seq', 1, true);

ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.components
    ADD CONSTRAINT components_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.decisions
    ADD CONSTRAINT decisions_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (component_id, run, key, rank, seq);

ALTER TABLE ONLY public.marks
    ADD CONSTRAINT marks_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT outbox_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.snapshots
    ADD CONSTRAINT snapshots_pkey PRIMARY KEY (component_id, step);

ALTER TABLE ONLY public.sprtmon_version
    ADD CONSTRAINT sprtmon_version_pkc PRIMARY KEY (version_num);

CREATE INDEX changes_by_component ON public.changes USING btree (component_id, id);

CREATE INDEX components_by_clock ON public.components USING btree (clock) WHERE (clock IS NOT NULL);

CREATE INDEX components_by_due ON public.components USING btree (due) WHERE (due IS NOT NULL);

CREATE UNIQUE INDEX components_by_name ON public.components USING btree (name);

CREATE INDEX decisions_by_component ON public.decisions USING btree (component, id);

CREATE UNIQUE INDEX events_by_id ON public.events USING btree (component_id, id);

CREATE INDEX outbox_by_state ON public.outbox USING btree (state, destination, component, id);

CREATE UNIQUE INDEX set_aside_by_source ON public.set_aside USING btree (source);
