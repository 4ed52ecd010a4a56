package text

import (
	"strings"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage/format/internal/naming"
)

// column is a column of the table, which all its files and workers share.
type column struct {
	name      string
	unnamed   bool
	permitted readings
	reading   atomic.Uint32
	// oddity is a value that made the column text, although most are not.
	oddity atomic.Pointer[string]
	typed  bool     // the sample fits a reading other than text
	found  evidence // under the reading that stands after a pass
}

func (c *column) current() reading { return reading(c.reading.Load()) }

// advance moves the reading on to r, unless another worker has moved it further, and returns where it stands.
func (c *column) advance(r reading) reading {
	for {
		if now := c.current(); now >= r || c.reading.CompareAndSwap(uint32(now), uint32(r)) {
			return max(now, r)
		}
	}
}

// blame remembers the first oddity. A code with leading zeros is none.
func (c *column) blame(cell string) {
	if strings.Trim(cell, "0123456789") != "" {
		shown := abridged([]string{strings.Clone(cell)})
		c.oddity.CompareAndSwap(nil, &shown)
	}
}

// uniteColumns matches the files' columns by name, in any case, and gives each the reading that the samples suggest.
func uniteColumns(files []*file, options *Options) (columns []*column) {
	var names naming.Union
	places := make([][]int, len(files))
	for i, f := range files {
		places[i] = names.Add(naming.Unique(f.names))
		for field, c := range places[i] {
			if c == len(columns) {
				columns = append(columns, &column{name: names.List[c], unnamed: true, permitted: options.permitted()})
			}
			columns[c].unnamed = columns[c].unnamed && f.names[field] == ""
		}
	}
	for i, f := range files {
		f.fields = make([]int, len(columns))
		for c := range f.fields {
			f.fields[c] = -1
		}
		for field, c := range places[i] {
			f.fields[c] = field
		}
	}
	guessReadings(files, columns, options)
	return columns
}

// guessReadings starts each column at the reading that fits its sample, which saves parsing blocks twice.
func guessReadings(files []*file, columns []*column, options *Options) {
	j := newJudge(options)
	samples, letterCodes := make([][]string, len(columns)), false
	for c := range columns {
		for _, f := range files {
			for _, r := range f.sample {
				if field := f.fields[c]; len(samples[c]) < sampleRows && 0 <= field &&
					max(field+1, f.least) <= len(r.cells) {
					samples[c] = append(samples[c], r.cells[field])
				}
			}
		}
		letterCodes = letterCodes || isLetterCodes(samples[c])
	}
	for c, column := range columns {
		if !showsBothTruths(samples[c], letterCodes) {
			column.permitted &^= 1 << asLooseBoolean
		}
		r := column.permitted.from(0)
		for _, cell := range samples[c] {
			r = j.widen(bytesOf(cell), r, column.permitted)
		}
		if column.advance(r); r == asText && !options.AllText {
			column.blame(j.oddity(samples[c]))
		} else {
			column.typed = !every(samples[c], j.isBlank)
		}
	}
	for _, f := range files {
		f.sample = nil
	}
}

// isLetterCodes reports whether a column holds single letters other than t and f.
func isLetterCodes(cells []string) bool {
	others := map[string]bool{}
	for _, cell := range cells {
		if len(cell) > 1 {
			return false
		}
		if cell != "" && !isDigit(cell[0]) && !strings.Contains("tfTF", cell) {
			others[cell] = true
		}
	}
	return len(others) > 2
}

// showsBothTruths reports whether cells say both true and false: NO alone may be Norway, and F a sex. Among columns of
// letter codes, t and f are codes too.
func showsBothTruths(cells []string, letterCodes bool) bool {
	seen := map[bool]bool{}
	for _, cell := range cells {
		if value, _, ok := parseBoolean(bytesOf(cell)); ok && (len(cell) > 1 || !letterCodes) {
			seen[value] = true
		}
	}
	return len(seen) == 2
}

// rivalry is two styles that can give one cell two values.
type rivalry struct {
	first, second readings
	question      string
	option        string
}

var (
	decimalMarks = rivalry{pointReadings, commaReadings,
		"a number such as 1.234 or 1,234 could have a decimal mark or a thousands separator",
		"decimal => '.' or ',' in read_csv, or --decimal"}
	dateOrders = rivalry{dayFirstReadings, monthFirstReadings,
		"a date such as 01/02/2024 could have the day or the month first",
		"date_order => 'dmy' or 'mdy' in read_csv, or --date-order"}
)

// settle decides the columns that both styles fit, by the columns that only one does. Where there are none, it keeps
// the first style if that is the custom, and otherwise fails. It reports whether it moved any column on.
func (r rivalry) settle(columns []*column, subject string, customary func(*column) bool) (moved bool, err error) {
	var first, second bool
	for _, c := range columns {
		if c.found&oneWay != 0 {
			first, second = first || r.first.has(c.current()), second || r.second.has(c.current())
		}
	}
	for _, c := range columns {
		switch {
		case !r.first.has(c.current()) || c.permitted&r.second == 0 || c.found&(oneWay|twoWays) != twoWays:
		case second && !first:
			c.permitted &^= r.first
			c.advance(c.permitted.from(c.current()))
			moved = true
		case second || !first && !customary(c):
			return false, sqlerr.New(sqlerr.BadFileFormat, "%s: column %q is ambiguous: %s", subject, c.name,
				r.question).
				WithHint("Settle it with %s.", r.option)
		}
	}
	return moved, nil
}
