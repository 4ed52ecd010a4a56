// Package mysql holds the tests of the MySQL dialect, which compare dealdb with MariaDB.
package mysql
