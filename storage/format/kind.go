// Package format reads and writes data files: delimited text, baskets, Parquet, Arrow IPC and, for output, JSON.
// It is a part of the server; the Go API on offer is the root package.
package format

import (
	"path/filepath"
	"strings"
)

// Kind is a file format.
type Kind uint8

// The formats. JSON is only written, and baskets only read.
const (
	Detect Kind = iota // by the file's name, and failing that by its first bytes
	CSV                // delimited text, whatever its separator
	Baskets
	Parquet
	Arrow
	JSON
)

func (k Kind) String() string {
	return [...]string{"detected", "CSV", "basket", "Parquet", "Arrow", "JSON"}[k]
}

var extensions = map[string]Kind{
	".csv": CSV, ".tsv": CSV, ".txt": CSV, ".facts": CSV,
	".dat": Baskets, ".basket": Baskets,
	".parquet": Parquet, ".parq": Parquet, ".pq": Parquet,
	".arrow": Arrow, ".arrows": Arrow, ".feather": Arrow, ".ipc": Arrow,
	".json": JSON,
}

// SplitName returns the last element of path without its extensions, and the format that they stand for: "Arcs" and
// CSV for "data/Arcs.csv.gz". If they stand for none, it returns the whole element and Detect.
func SplitName(path string) (stem string, kind Kind) {
	name := filepath.Base(path)
	stem, zipped := cutGzip(name)
	extension := filepath.Ext(stem)
	kind = extensions[strings.ToLower(extension)]
	if kind == Detect || zipped && (kind == Parquet || kind == Arrow) {
		return name, Detect
	}
	return strings.TrimSuffix(stem, extension), kind
}

func cutGzip(name string) (rest string, zipped bool) {
	if extension := filepath.Ext(name); strings.EqualFold(extension, ".gz") {
		return strings.TrimSuffix(name, extension), true
	}
	return name, false
}

func (k Kind) isText() bool { return k == CSV || k == Baskets }

// kindOf returns the format that a file's first bytes show.
func kindOf(head string) Kind {
	switch {
	case strings.HasPrefix(head, "PAR1"):
		return Parquet
	case strings.HasPrefix(head, "ARROW1"), strings.HasPrefix(head, "\xff\xff\xff\xff"):
		return Arrow
	}
	return CSV
}
