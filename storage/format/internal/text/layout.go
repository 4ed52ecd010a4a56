package text

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
)

const (
	sampleBytes = 64 << 10
	sampleRows  = 1000
	// maxColumns is the width of the widest table.
	maxColumns = 100_000
)

// file is a source whose layout is known.
type file struct {
	*source
	baskets        bool
	watchForCommas bool // in baskets whose delimiter is a guess
	delimiter      byte
	lineEnd        byte // the one that lines are counted by
	quotesAll      bool
	start          int64 // of the first row of data
	startLine      int64
	// A row has width cells. It may have empty ones more, and may stop after least, where the header's names do.
	width, least int
	names        []string // empty where the header has none
	sample       []row    // of the data
	blockBytes   int
	notices      []string

	fields []int // for each column of the table, its place in this file's rows, or -1
	blocks []*block
}

// row is a row of the sample.
type row struct {
	cells      []string
	filled     int // see the function of that name
	quoted     bool
	unclosed   bool
	afterEmpty bool // an empty row stands above it
	from, to   int
}

// detectLayout finds out how a file is laid out from its first rows.
func detectLayout(s *source, options *Options, baskets bool) (*file, error) {
	for limit := sampleBytes; ; limit *= 4 {
		head, err := s.head(limit)
		if err != nil {
			return nil, err
		}
		f := &file{source: s, baskets: baskets, delimiter: options.Delimiter, lineEnd: '\n'}
		if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(head, '\r') >= 0 {
			f.lineEnd = '\r'
		}
		whole := len(head) < limit
		start := f.skipComments(head, options)
		if enough := 20; !whole && limit < maxRowBytes && f.countLines(head[start:]) < int64(enough) &&
			(limit < 16*sampleBytes || wholeRows(head[start:], ',') == 0) {
			continue
		}
		if err := f.checkText(head, whole); err != nil {
			return nil, err
		}
		if f.start = int64(start); baskets {
			f.detectBaskets(head[start:])
		} else if err := f.detectTable(head[start:], whole, options); err != nil {
			return nil, err
		}
		f.startLine = 1 + f.countLines(head[:f.start])
		f.blockBytes = int(int64(len(head)) / (f.countLines(head) + 1) * table.ChunkRows)
		return f, nil
	}
}

// checkText refuses a sample that is binary, or is not in the encoding assumed.
func (f *file) checkText(head []byte, whole bool) error {
	controls := 0
	for _, c := range head {
		if c < '\t' && c != f.delimiter {
			controls++
		}
	}
	if controls > 16 && controls > len(head)/50 || bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return sqlerr.New(sqlerr.BadFileFormat, "file %q is not a text file", f.Path).
			WithHint("Save a spreadsheet as CSV, and unpack an archive other than gzip.")
	}
	if !whole {
		head = head[:bytes.LastIndexByte(head, f.lineEnd)+1]
	}
	if !utf8.Valid(head) {
		return errNotUTF8
	}
	return nil
}

// skipComments returns the offset after the lines to skip, empty lines, comments and Excel's sep= line.
func (f *file) skipComments(head []byte, options *Options) (at int) {
	for number := 0; at < len(head); number++ {
		line := head[at:]
		if end := bytes.IndexByte(line, f.lineEnd); end >= 0 {
			line = line[:end+1]
		}
		content := bytes.Trim(line, "\"\r\n")
		switch {
		case options.Skip != nil && number < *options.Skip:
		case len(content) > len("sep=") && strings.EqualFold(view(content[:4]), "sep=") &&
			len(bytes.Trim(content[5:], string(content[4:5]))) == 0 && content[4] < utf8.RuneSelf &&
			!isDigit(content[4]):
			if f.delimiter == 0 {
				f.delimiter = content[4]
			}
		case options.Skip != nil, !isComment(line) && len(bytes.TrimSpace(line)) > 0:
			return at
		}
		at += len(line)
	}
	return at
}

// spreadsheetErrors stand in cells where a formula failed.
var spreadsheetErrors = []string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}

func isComment(line []byte) bool {
	return line[0] == '#' && every(spreadsheetErrors, func(e string) bool { return !strings.HasPrefix(view(line), e) })
}

func (f *file) detectBaskets(sample []byte) {
	if f.delimiter == 0 {
		f.delimiter = basketDelimiter(sample)
		f.watchForCommas = f.delimiter != ','
	}
}

// sampleOf splits the start of text. Empty rows are left out, and so is a last row that may be cut short.
func sampleOf(text []byte, whole bool, delimiter byte) (rows []row) {
	if !whole {
		text = text[:wholeRows(text, delimiter)]
	}
	s := splitter{text: append(make([]byte, 0, len(text)+padding), text...), delimiter: delimiter}
	var cells []cell
	for afterEmpty := false; !s.done() && len(rows) < sampleRows; {
		from := s.at
		if cells = s.row(cells[:0]); isEmptyRow(cells) {
			afterEmpty = true
			continue
		}
		cells = cells[:min(len(cells), maxColumns+1)]
		r := row{filled: filled(cells), quoted: true, afterEmpty: afterEmpty, from: from, to: min(s.at, len(text))}
		r.cells, r.unclosed = make([]string, len(cells)), s.unclosed
		for i, c := range cells {
			r.cells[i], r.quoted = view(c.in(s.text)), r.quoted && c.quoted()
		}
		rows, afterEmpty = append(rows, r), false
	}
	return rows
}

// commonWidth returns the commonest number of cells, the greater of equals, and the share of rows that have it.
func commonWidth(rows []row) (width int, share float64) {
	counts := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		if counts[n]++; counts[n] > counts[width] || counts[n] == counts[width] && n > width {
			width = n
		}
	}
	return width, float64(counts[width]) / float64(max(len(rows), 1))
}

// detectDelimiter picks the separator that splits the first row and gives the most rows the same length. Of equals it
// takes the one that is rarer inside cells: in 1,5;2,5 the commas are decimal marks.
func (f *file) detectDelimiter(text []byte, whole bool, j *judge) byte {
	best, bestScore := byte(noDelimiter), 0.0
	for _, delimiter := range []byte{'\t', ';', ',', '|', blanks} {
		if bytes.IndexByte(text, delimiter) < 0 || delimiter == blanks && bestScore > 0.5 {
			continue
		}
		rows := sampleOf(text, whole, delimiter)
		if rows = rows[j.titleRows(rows, delimiter):]; len(rows) == 0 {
			continue
		}
		width, score := commonWidth(rows)
		switch first := len(rows[0].cells); {
		case delimiter == blanks && !f.splitsAtBlanks(text, rows, score, j):
			continue
		case first == 1 && (width == 1 || score < 0.5) && delimiter != ',':
			continue
		case first != width || width == 1:
			score /= 4 // ragged, which is better reported than read as one column
		}
		if delimiter == '|' && best == ',' && score == bestScore && j.typedColumns(rows) > 0 || score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

// splitsAtBlanks tells columns between blanks from one column of phrases or timestamps.
func (f *file) splitsAtBlanks(text []byte, rows []row, share float64, j *judge) bool {
	last := rows[len(rows)-1]
	if _, isMoment := parseMoment(bytes.TrimSpace(text[last.from:last.to]), true); isMoment || len(rows[0].cells) == 1 {
		return false
	}
	if j.typedColumns(rows) == 0 {
		return share == 1 && !f.promisesDelimiter()
	}
	return share > 0.5
}

// promisesDelimiter reports whether the file's name speaks of commas or tabs.
func (f *file) promisesDelimiter() bool {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(f.Path), ".gz"))
	return extension == ".csv" || extension == ".tsv"
}

func (f *file) detectTable(text []byte, whole bool, options *Options) error {
	j := newJudge(options)
	if f.delimiter == 0 {
		f.delimiter = f.detectDelimiter(text, whole, j)
	}
	rows := sampleOf(text, whole, f.delimiter)
	if len(rows) == 0 && !whole && wholeRows(text, f.delimiter) == 0 {
		return f.rowTooLong(1)
	}
	if len(rows) == 0 {
		f.width, f.least = 1, 1
		return nil
	}
	if titles := j.titleRows(rows, f.delimiter); titles > 0 {
		f.notify("the table is taken to start below %q; set the skip option (--skip) to say otherwise",
			abridged(rows[titles-1].cells))
		rows = rows[titles:]
	}
	first := rows[0]
	if f.width, f.least = len(first.cells), max(first.filled, 1); f.width > maxColumns {
		return f.fault(sqlerr.LimitExceeded, 1, "the table has more than %d columns", maxColumns)
	}
	f.quotesAll = f.width > 1 && !slices.ContainsFunc(rows, func(r row) bool { return !r.quoted })
	f.names = make([]string, f.width)
	if first.unclosed || !f.hasHeader(rows, options, j) {
		f.start, f.sample = f.start+int64(first.from), rows
		if slices.ContainsFunc(rows, func(r row) bool { return r.filled > f.least }) {
			f.least = f.width
		}
		return nil
	}
	f.start, f.sample = f.start+int64(first.to), rows[1:]
	for i, name := range first.cells {
		f.names[i] = strings.Clone(strings.TrimSpace(strings.TrimPrefix(name, byteOrderMark)))
	}
	return nil
}

func (f *file) hasHeader(rows []row, options *Options, j *judge) bool {
	if options.Header != nil {
		return *options.Header
	}
	header, sure := j.header(rows)
	if !sure {
		f.notify("the first row (%s) could be a header or data, and is read as %s; to settle it, use "+
			"header => true or false in read_csv, or --header=true or false",
			abridged(rows[0].cells), map[bool]string{true: "a header", false: "data"}[header])
	}
	return header
}

func (f *file) notify(format string, args ...any) {
	f.notices = append(f.notices, fmt.Sprintf("file %q: ", f.Path)+fmt.Sprintf(format, args...))
}

// abridged returns the start of a row, fit for a message.
func abridged(cells []string) string {
	const most = 60
	text := strings.TrimRight(strings.Join(cells[:min(len(cells), most)], ", "), ", ")
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "..."
	}
	return strings.Map(func(r rune) rune { return max(r, ' ') }, text)
}
