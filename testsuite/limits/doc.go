// Package limits tests docs/limits.md against the real binary: refusals, resident memory, and stopping long work.
package limits
