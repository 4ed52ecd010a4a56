/*M!999999\- enable the sandbox mode */ 
-- MariaDB dump 10.19  Distrib 10.11.19-MariaDB, for debian-linux-gnu (x86_64)
--
-- Host: 127.0.0.1    Database: company
-- ------------------------------------------------------
-- Server version	10.11.19-MariaDB-0+deb12u1

/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;

--
-- Current Database: `company`
--

CREATE DATABASE /*!32312 IF NOT EXISTS*/ `company` /*!40100 DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin */;

USE `company`;

--
-- Temporary table structure for view `affordable`
--

DROP TABLE IF EXISTS `affordable`;
/*!50001 DROP VIEW IF EXISTS `affordable`*/;
SET @saved_cs_client     = @@character_set_client;
SET character_set_client = utf8mb4;
/*!50001 CREATE VIEW `affordable` AS SELECT
 NULL AS `FullName`,
 NULL AS `monthly` */;
SET character_set_client = @saved_cs_client;

--
-- Temporary table structure for view `chain`
--

DROP TABLE IF EXISTS `chain`;
/*!50001 DROP VIEW IF EXISTS `chain`*/;
SET @saved_cs_client     = @@character_set_client;
SET character_set_client = utf8mb4;
/*!50001 CREATE VIEW `chain` AS SELECT
 NULL AS `id`,
 NULL AS `path` */;
SET character_set_client = @saved_cs_client;

--
-- Table structure for table `employee`
--

DROP TABLE IF EXISTS `employee`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `employee` (
  `id` int(10) unsigned NOT NULL AUTO_INCREMENT,
  `FullName` varchar(40) NOT NULL COMMENT 'as on the badge; in full',
  `manager_id` int(10) unsigned DEFAULT NULL,
  `dept` char(8) DEFAULT NULL,
  `salary` decimal(9,2) NOT NULL DEFAULT 0.00,
  `active` tinyint(1) NOT NULL DEFAULT 1,
  `hired` date DEFAULT NULL,
  `seen` datetime DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `by_name` (`FullName`),
  KEY `by_dept` (`dept`,`hired`),
  KEY `reports_to` (`manager_id`),
  CONSTRAINT `reports_to` FOREIGN KEY (`manager_id`) REFERENCES `employee` (`id`) ON DELETE CASCADE,
  CONSTRAINT `paid` CHECK (`salary` >= 0)
) ENGINE=InnoDB AUTO_INCREMENT=50 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin COMMENT='who works here';
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `employee`
--

LOCK TABLES `employee` WRITE;
/*!40000 ALTER TABLE `employee` DISABLE KEYS */;
INSERT INTO `employee` VALUES
(1,'Chief',NULL,NULL,9000.00,1,'2010-01-31','2024-02-29 23:59:59'),
(2,'Sales head',1,'sales',5000.50,1,'2012-12-31','2024-01-01 00:00:00'),
(3,'Works head',1,'works',6100.25,1,'2016-02-29',NULL),
(4,'Seller',2,'sales',3000.00,0,'2021-01-03','2023-12-31 12:30:45'),
(9,'Fitter',3,'works',3500.10,1,'2019-07-14','2024-03-10 08:05:00'),
(10,'Apprentice',9,'works',1200.00,1,NULL,'2024-03-11 17:00:00');
/*!40000 ALTER TABLE `employee` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Table structure for table `oddity`
--

DROP TABLE IF EXISTS `oddity`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `oddity` (
  `id` bigint(20) unsigned NOT NULL AUTO_INCREMENT,
  `select` enum('it''s','b') DEFAULT 'b',
  `tags` set('x','y') DEFAULT NULL,
  `body` mediumtext DEFAULT NULL,
  `raw` varbinary(20) DEFAULT NULL,
  `flag` bit(1) DEFAULT b'0',
  `doc` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL CHECK (json_valid(`doc`)),
  `ratio` float DEFAULT NULL,
  `born` year(4) DEFAULT NULL,
  `lunch` time DEFAULT NULL,
  `precise` datetime(3) DEFAULT NULL,
  `changed` timestamp NOT NULL DEFAULT current_timestamp() ON UPDATE current_timestamp(),
  PRIMARY KEY (`id`),
  FULLTEXT KEY `words` (`body`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `oddity`
--

LOCK TABLES `oddity` WRITE;
/*!40000 ALTER TABLE `oddity` DISABLE KEYS */;
INSERT INTO `oddity` VALUES
(0,'it\'s','x,y','a\'b\"c\\d\ne\rf\Z%_; -- /* #','a\\x41','','{\"a\": [1, \"\\\"\"]}',1.5,1999,'12:30:00','2020-01-02 03:04:05.100','2020-06-01 10:00:00'),
(2,'b','','naïve ☃ 😀','\0�\'\\\r\n\Z','\0',NULL,-2.25,NULL,NULL,NULL,'2021-06-01 10:00:00');
/*!40000 ALTER TABLE `oddity` ENABLE KEYS */;
UNLOCK TABLES;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_nopad_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=``*/ /*!50003 TRIGGER tidy BEFORE DELETE ON oddity FOR EACH ROW BEGIN SET @gone = OLD.id; SET @more = ';'; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;

--
-- Table structure for table `part`
--

DROP TABLE IF EXISTS `part`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `part` (
  `whole` varchar(10) NOT NULL,
  `piece` varchar(10) NOT NULL,
  `qty` smallint(6) DEFAULT NULL,
  `cost` double DEFAULT NULL,
  PRIMARY KEY (`whole`,`piece`)
) ENGINE=MyISAM DEFAULT CHARSET=latin1 COLLATE=latin1_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `part`
--

LOCK TABLES `part` WRITE;
/*!40000 ALTER TABLE `part` DISABLE KEYS */;
INSERT INTO `part` VALUES
('bike','wheel',2,10.5),
('bike','frame',1,80),
('wheel','spoke',32,0.25),
('wheel','hub',1,4),
('hub','ball',2000,0.001);
/*!40000 ALTER TABLE `part` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Temporary table structure for view `payroll`
--

DROP TABLE IF EXISTS `payroll`;
/*!50001 DROP VIEW IF EXISTS `payroll`*/;
SET @saved_cs_client     = @@character_set_client;
SET character_set_client = utf8mb4;
/*!50001 CREATE VIEW `payroll` AS SELECT
 NULL AS `dept`,
 NULL AS `heads`,
 NULL AS `total`,
 NULL AS `bosses` */;
SET character_set_client = @saved_cs_client;

--
-- Table structure for table `road`
--

DROP TABLE IF EXISTS `road`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `road` (
  `src` int(11) DEFAULT NULL,
  `dst` int(11) DEFAULT NULL,
  `km` decimal(5,1) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `road`
--

LOCK TABLES `road` WRITE;
/*!40000 ALTER TABLE `road` DISABLE KEYS */;
INSERT INTO `road` VALUES
(1,2,1.5),
(2,3,2.5),
(3,1,4.0),
(2,4,10.0),
(3,4,0.4);
/*!40000 ALTER TABLE `road` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Temporary table structure for view `staff`
--

DROP TABLE IF EXISTS `staff`;
/*!50001 DROP VIEW IF EXISTS `staff`*/;
SET @saved_cs_client     = @@character_set_client;
SET character_set_client = utf8mb4;
/*!50001 CREATE VIEW `staff` AS SELECT
 NULL AS `id`,
 NULL AS `FullName`,
 NULL AS `monthly`,
 NULL AS `working` */;
SET character_set_client = @saved_cs_client;

--
-- Current Database: `company`
--

USE `company`;

--
-- Final view structure for view `affordable`
--

/*!50001 DROP VIEW IF EXISTS `affordable`*/;
/*!50001 SET @saved_cs_client          = @@character_set_client */;
/*!50001 SET @saved_cs_results         = @@character_set_results */;
/*!50001 SET @saved_col_connection     = @@collation_connection */;
/*!50001 SET character_set_client      = utf8mb4 */;
/*!50001 SET character_set_results     = utf8mb4 */;
/*!50001 SET collation_connection      = utf8mb4_nopad_bin */;
/*!50001 CREATE ALGORITHM=UNDEFINED DEFINER=`` SQL SECURITY DEFINER VIEW `affordable` AS select `staff`.`FullName` AS `FullName`,`staff`.`monthly` AS `monthly` from `staff` where `staff`.`monthly` < 300 */;
/*!50001 SET character_set_client      = @saved_cs_client */;
/*!50001 SET character_set_results     = @saved_cs_results */;
/*!50001 SET collation_connection      = @saved_col_connection */;

--
-- Final view structure for view `chain`
--

/*!50001 DROP VIEW IF EXISTS `chain`*/;
/*!50001 SET @saved_cs_client          = @@character_set_client */;
/*!50001 SET @saved_cs_results         = @@character_set_results */;
/*!50001 SET @saved_col_connection     = @@collation_connection */;
/*!50001 SET character_set_client      = utf8mb4 */;
/*!50001 SET character_set_results     = utf8mb4 */;
/*!50001 SET collation_connection      = utf8mb4_nopad_bin */;
/*!50001 CREATE ALGORITHM=UNDEFINED DEFINER=`` SQL SECURITY DEFINER VIEW `chain` AS with recursive c as (select `employee`.`id` AS `id`,cast(`employee`.`id` as char(99) charset utf8mb4 binary) AS `path` from `employee` where `employee`.`manager_id` is null union all select `e`.`id` AS `id`,concat(`c`.`path`,'>',`e`.`id`) AS `CONCAT(c.path, '>', e.id)` from (`c` join `employee` `e` on(`e`.`manager_id` = `c`.`id`)))select `c`.`id` AS `id`,`c`.`path` AS `path` from `c` */;
/*!50001 SET character_set_client      = @saved_cs_client */;
/*!50001 SET character_set_results     = @saved_cs_results */;
/*!50001 SET collation_connection      = @saved_col_connection */;

--
-- Final view structure for view `payroll`
--

/*!50001 DROP VIEW IF EXISTS `payroll`*/;
/*!50001 SET @saved_cs_client          = @@character_set_client */;
/*!50001 SET @saved_cs_results         = @@character_set_results */;
/*!50001 SET @saved_col_connection     = @@collation_connection */;
/*!50001 SET character_set_client      = utf8mb4 */;
/*!50001 SET character_set_results     = utf8mb4 */;
/*!50001 SET collation_connection      = utf8mb4_nopad_bin */;
/*!50001 CREATE ALGORITHM=UNDEFINED DEFINER=`` SQL SECURITY DEFINER VIEW `payroll` AS select `e`.`dept` AS `dept`,count(0) AS `heads`,sum(`e`.`salary`) AS `total`,group_concat(`m`.`FullName` order by `e`.`id` ASC separator '+') AS `bosses` from (`employee` `e` left join `employee` `m` on(`m`.`id` = `e`.`manager_id`)) where `e`.`hired` + interval 1 year > '2012-01-01' group by `e`.`dept` */;
/*!50001 SET character_set_client      = @saved_cs_client */;
/*!50001 SET character_set_results     = @saved_cs_results */;
/*!50001 SET collation_connection      = @saved_col_connection */;

--
-- Final view structure for view `staff`
--

/*!50001 DROP VIEW IF EXISTS `staff`*/;
/*!50001 SET @saved_cs_client          = @@character_set_client */;
/*!50001 SET @saved_cs_results         = @@character_set_results */;
/*!50001 SET @saved_col_connection     = @@collation_connection */;
/*!50001 SET character_set_client      = utf8mb4 */;
/*!50001 SET character_set_results     = utf8mb4 */;
/*!50001 SET collation_connection      = utf8mb4_nopad_bin */;
/*!50001 CREATE ALGORITHM=UNDEFINED DEFINER=`` SQL SECURITY DEFINER VIEW `staff` AS select `employee`.`id` AS `id`,`employee`.`FullName` AS `FullName`,`employee`.`salary` / 12 AS `monthly`,if(`employee`.`active`,'yes','no') AS `working` from `employee` */;
/*!50001 SET character_set_client      = @saved_cs_client */;
/*!50001 SET character_set_results     = @saved_cs_results */;
/*!50001 SET collation_connection      = @saved_col_connection */;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;

-- Dump completed
