-- A small social app. Nobody in it exists.

CREATE TABLE users (
    id bigint PRIMARY KEY,
    display_name text NOT NULL,
    skills text[] NOT NULL DEFAULT '{}',
    deleted_at timestamptz
);

CREATE TABLE follows (
    follower_id bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    followee_id bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    accepted boolean NOT NULL DEFAULT true,
    created_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (follower_id, followee_id)
);
CREATE INDEX ON follows (followee_id);

CREATE TABLE blocks (
    blocker_id bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    blocked_id bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    PRIMARY KEY (blocker_id, blocked_id)
);
CREATE INDEX ON blocks (blocked_id);

CREATE TABLE user_tags (
    user_id bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    tag text NOT NULL,
    PRIMARY KEY (user_id, tag)
);

INSERT INTO users VALUES
    (1, 'Ann', '{sql}', NULL),
    (2, 'Bo', '{go,sql}', NULL),
    (3, 'Cy', '{rust}', NULL),
    (4, 'Di', '{}', NULL),
    (5, 'Ed', '{go}', '2026-01-01');
INSERT INTO follows (follower_id, followee_id, accepted) VALUES
    (1, 2, true), (2, 3, true), (3, 4, true), (1, 5, true), (5, 4, true), (1, 4, false);
INSERT INTO blocks VALUES (4, 2);
INSERT INTO user_tags VALUES (3, 'chess'), (4, 'chess');
