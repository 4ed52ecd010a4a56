DROP DATABASE IF EXISTS company;
CREATE DATABASE company;
USE company;

CREATE TABLE employee (
  id int unsigned NOT NULL AUTO_INCREMENT,
  FullName varchar(40) NOT NULL COMMENT 'as on the badge; in full',
  manager_id int unsigned,
  dept char(8),
  salary decimal(9,2) NOT NULL DEFAULT 0,
  active tinyint(1) NOT NULL DEFAULT 1,
  hired date,
  seen datetime,
  PRIMARY KEY (id),
  UNIQUE KEY by_name (fullname),
  KEY by_dept (dept, hired),
  CONSTRAINT reports_to FOREIGN KEY (manager_id) REFERENCES employee (id) ON DELETE CASCADE,
  CONSTRAINT paid CHECK (salary >= 0)
) ENGINE=InnoDB AUTO_INCREMENT=50 COMMENT='who works here';
INSERT INTO employee VALUES
  (1, 'Chief', NULL, NULL, 9000, 1, '2010-01-31', '2024-02-29 23:59:59'),
  (2, 'Sales head', 1, 'sales', 5000.50, 1, '2012-12-31', '2024-01-01 00:00:00'),
  (3, 'Works head', 1, 'works', 6100.25, 1, '2016-02-29', NULL),
  (4, 'Seller', 2, 'sales', 3000, 0, '2021-01-03', '2023-12-31 12:30:45'),
  (9, 'Fitter', 3, 'works', 3500.10, 1, '2019-07-14', '2024-03-10 08:05:00'),
  (10, 'Apprentice', 9, 'works', 1200, 1, NULL, '2024-03-11 17:00:00');

CREATE TABLE part (whole varchar(10), piece varchar(10), qty smallint, cost double, PRIMARY KEY (whole, piece))
  ENGINE=MyISAM DEFAULT CHARSET=latin1 COLLATE=latin1_bin;
INSERT INTO part VALUES ('bike', 'wheel', 2, 10.5), ('bike', 'frame', 1, 80), ('wheel', 'spoke', 32, 0.25),
  ('wheel', 'hub', 1, 4), ('hub', 'ball', 2000, 1e-3);

CREATE TABLE road (src int, dst int, km decimal(5,1));
INSERT INTO road VALUES (1, 2, 1.5), (2, 3, 2.5), (3, 1, 4), (2, 4, 10), (3, 4, 0.4);

SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';
CREATE TABLE oddity (
  id bigint unsigned AUTO_INCREMENT PRIMARY KEY,
  `select` enum('it''s', 'b') DEFAULT 'b',
  tags set('x', 'y'),
  body mediumtext,
  raw varbinary(20),
  flag bit(1) DEFAULT b'0',
  doc json,
  ratio float,
  born year,
  lunch time,
  precise datetime(3),
  changed timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  FULLTEXT KEY words (body)
);
INSERT INTO oddity VALUES
  (0, 'it''s', 'x,y', 'a''b"c\\d\ne\rf\Z%_; -- /* #', 'a\\x41', 1, '{"a": [1, "\\""]}', 1.5, 1999, '12:30:00',
   '2020-01-02 03:04:05.100', '2020-06-01 10:00:00'),
  (2, 'b', '', 'naïve ☃ 😀', x'00FF275C0D0A1A', 0, NULL, -2.25, NULL, NULL, NULL, '2021-06-01 10:00:00');

DELIMITER //
CREATE TRIGGER tidy BEFORE DELETE ON oddity FOR EACH ROW BEGIN SET @gone = OLD.id; SET @more = ';'; END//
DELIMITER ;

CREATE VIEW staff AS SELECT id, FullName, salary / 12 AS monthly, IF(active, 'yes', 'no') AS working FROM employee;
CREATE VIEW affordable AS SELECT FullName, monthly FROM staff WHERE monthly < 300;
CREATE VIEW chain AS WITH RECURSIVE c AS (
  SELECT id, CAST(id AS CHAR(99)) AS path FROM employee WHERE manager_id IS NULL
  UNION ALL SELECT e.id, CONCAT(c.path, '>', e.id) FROM c JOIN employee e ON e.manager_id = c.id
) SELECT * FROM c;
CREATE VIEW payroll AS SELECT e.dept, COUNT(*) AS heads, SUM(e.salary) AS total,
  GROUP_CONCAT(m.FullName ORDER BY e.id SEPARATOR '+') AS bosses
  FROM employee e LEFT JOIN employee m ON m.id = e.manager_id WHERE e.hired + INTERVAL 1 YEAR > '2012-01-01' GROUP BY e.dept;
