// Package release tests the project as a whole: its layers, its manual, and the ways in which it is installed.
package release
