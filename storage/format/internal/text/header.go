package text

import (
	"cmp"
	"slices"
	"strings"
	"unsafe"
)

// judge decides, from the types of a sample's cells, which rows are titles and whether the next is a header.
type judge struct {
	converter
	keepTitles bool
}

func newJudge(options *Options) *judge {
	return &judge{converter: converter{null: options.Null}, keepTitles: options.Skip != nil}
}

func bytesOf(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

func (j *judge) isBlank(cell string) bool { return j.isNull(bytesOf(cell), false) }

// isTyped reports whether a cell is a number, a code of digits, a date, true or false: something that names no column.
func (j *judge) isTyped(cell string) bool {
	return !j.isBlank(cell) && (strings.Trim(cell, "0123456789") == "" || slices.Contains(spreadsheetErrors, cell) ||
		j.widen(bytesOf(cell), 0, allReadings&^(1<<asLooseBoolean)) != asText)
}

// isTypedColumn reports whether most of a column's first values are typed.
func (j *judge) isTypedColumn(rows []row, column int) bool {
	const enough = 20
	typed, others := 0, 0
	for _, r := range rows {
		switch {
		case typed+others == enough:
		case column >= len(r.cells) || j.isBlank(r.cells[column]):
		case j.isTyped(r.cells[column]):
			typed++
		default:
			others++
		}
	}
	return typed > others
}

// oddity returns the first cell that is not a number or date, if few are not.
func (j *judge) oddity(cells []string) (first string) {
	typed, others := 0, 0
	for _, cell := range cells {
		switch {
		case j.isBlank(cell):
		case j.isTyped(cell) && !slices.Contains(spreadsheetErrors, cell):
			typed++
		default:
			if first, others = cmp.Or(first, cell), others+1; others > 1+len(cells)/20 {
				return ""
			}
		}
	}
	if typed <= others {
		return ""
	}
	return first
}

// typedColumns counts the typed columns below the first row, or in it if it is alone.
func (j *judge) typedColumns(rows []row) (count int) {
	for column := range rows[0].cells {
		if j.isTypedColumn(rows[min(1, len(rows)-1):], column) {
			count++
		}
	}
	return count
}

// overTypedColumns counts the first row's names, and its values, that stand above a typed column.
func (j *judge) overTypedColumns(rows []row) (names, values int) {
	for column, cell := range rows[0].cells {
		switch {
		case j.isBlank(cell) || len(rows) > 1 && !j.isTypedColumn(rows[1:], column):
		case j.isTyped(cell):
			values++
		case len(rows) > 1:
			names++
		}
	}
	return names, values
}

// titleRows returns the number of rows above the table. They are shorter than the table's first row, and something
// more must set them apart from a ragged start: a header proved by types, or the look of a title.
func (j *judge) titleRows(rows []row, delimiter byte) int {
	const most = 30
	width, _ := commonWidth(rows[min(len(rows)/2, most):])
	if j.keepTitles || width < 2 {
		return 0
	}
	for n := min(most, len(rows)-1); n > 0; n-- {
		table, above := rows[n:], rows[:n]
		if len(table[0].cells) != width || table[0].filled < max(width-1, 2) {
			continue
		}
		full := table[0].filled
		isShort := func(r row) bool {
			named := len(r.cells) - countEmpty(r.cells)
			return len(r.cells) != width && delimiter == blanks || named < full &&
				(len(r.cells) != width || 2*named <= full)
		}
		if !every(above, isShort) || j.isTyped(above[0].cells[0]) {
			continue
		}
		names, values := j.overTypedColumns(table)
		isPhrase := func(r row) bool { return r.filled == 1 && strings.Contains(r.cells[0], " ") }
		_, share := commonWidth(table)
		if names > 0 && values == 0 && share > 0.5 ||
			share == 1 && len(table) > 1 && (every(above, isPhrase) || table[0].afterEmpty && above[0].filled < full) {
			return n
		}
	}
	return 0
}

func every[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(x T) bool { return !holds(x) })
}

func countEmpty(cells []string) (count int) {
	for _, cell := range cells {
		if cell == "" {
			count++
		}
	}
	return count
}

// header says whether the first row names the columns, and whether the sample leaves little doubt.
func (j *judge) header(rows []row) (header, sure bool) {
	switch names, values := j.overTypedColumns(rows); {
	case names > 0:
		return true, values == 0 || hasYears(rows[0].cells)
	case values > 0:
		years := hasYears(rows[0].cells) && len(rows) > 1 && !hasYears(rows[1].cells) && !j.isTyped(rows[0].cells[0])
		return years, !years
	case j.typedColumns(rows) > 1: // with nothing above them
		return false, true
	}
	return textHeader(rows)
}

// hasYears reports whether a row ends in consecutive years, as the header of a table with a column a year does.
func hasYears(cells []string) bool {
	if len(cells) < 3 {
		return false
	}
	before, _ := plainInteger(bytesOf(cells[len(cells)-2]))
	last, _ := plainInteger(bytesOf(cells[len(cells)-1]))
	return 1900 < last && last < 2100 && last == before+1
}

// textHeader judges a table with no typed column. A name does not come again among the values, and it stands out from
// a column whose values all repeat, or all have one other length.
func textHeader(rows []row) (header, sure bool) {
	const enough = 10
	first, data := rows[0].cells, rows[1:]
	anywhere, outstanding := map[string]bool{}, 0
	for column, name := range first {
		counts, lengths := map[string]int{}, map[int]bool{}
		for _, r := range data {
			if column < len(r.cells) && r.cells[column] != "" {
				value := r.cells[column]
				counts[value]++
				anywhere[value], lengths[len(value)] = true, true
			}
		}
		if len(data) >= enough && (4*len(counts) <= len(data) || len(lengths) == 1 && !lengths[len(name)]) {
			outstanding++
		}
	}
	recurring := 0
	for _, name := range first {
		if anywhere[name] {
			recurring++
		}
	}
	if recurring == 0 {
		return true, 2*outstanding > len(first)
	}
	return 4*recurring < len(first), len(data) >= enough && recurring == len(first)
}
