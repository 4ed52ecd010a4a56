package text

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
)

// headBytes is enough of a file to tell its compression and encoding.
const headBytes = 512

// source gives a file's text as UTF-8. All offsets in this package count bytes of that text.
type source struct {
	disk.File
	zipped   bool
	encoding encoding.Encoding // nil for UTF-8
	mark     int               // the length of the byte-order mark
	declared bool              // the encoding is not a guess
}

func newSource(file disk.File, encodingName string) (*source, error) {
	s := &source{File: file}
	head, err := s.head(headBytes)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		s.zipped = true
		head, err = s.head(headBytes)
	}
	if err != nil {
		return nil, err
	}
	s.encoding, s.mark = markedEncoding(head)
	if s.declared = s.mark > 0 || encodingName != ""; s.mark == 0 && encodingName != "" {
		s.encoding, err = encodingNamed(encodingName)
	}
	return s, err
}

// seekable reports whether the text lies in the file as it is.
func (s *source) seekable() bool { return !s.zipped && s.encoding == nil }

// stream returns the text from an offset on.
func (s *source) stream(file io.ReaderAt, offset int64) (io.Reader, error) {
	if s.seekable() {
		return io.NewSectionReader(file, int64(s.mark)+offset, s.Size), nil
	}
	var r io.Reader = bufio.NewReaderSize(io.NewSectionReader(file, 0, s.Size), int(min(s.Size, 64<<10)))
	if s.zipped {
		unzipped, err := gzip.NewReader(r)
		if err != nil {
			return nil, s.Corrupt(err)
		}
		r = unzipped
	}
	_, err := io.CopyN(io.Discard, r, int64(s.mark))
	if s.encoding != nil {
		r = s.encoding.NewDecoder().Reader(r)
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, r, offset)
	}
	if err != nil {
		return nil, s.Corrupt(err)
	}
	return r, nil
}

// fill reads until buffer is full or the text ends. Unlike io.ReadFull, it tells that end from a truncated archive's.
func (s *source) fill(r io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = r.Read(buffer[n:])
		n += more
	}
	if err == nil || errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, s.Corrupt(err)
}

// head returns the first bytes of the text, fewer than limit only if they are all of it.
func (s *source) head(limit int) ([]byte, error) {
	file, err := s.Open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r, err := s.stream(file, 0)
	if err != nil {
		return nil, err
	}
	if s.seekable() {
		limit = int(min(int64(limit), s.Size))
	}
	head := make([]byte, limit, limit+padding)
	n, err := s.fill(r, head)
	return head[:n], err
}

// guessLegacyEncoding changes a source that proved not to be UTF-8 to Windows-1252, if that is credible.
func (s *source) guessLegacyEncoding(t *task.Task) error {
	file, err := s.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := s.stream(file, 0)
	if err != nil {
		return err
	}
	c, err := takeCensus(r, t.Err)
	if err != nil {
		return s.Corrupt(err)
	}
	if s.declared || !c.western() {
		return s.fault(sqlerr.InvalidEncoding, int64(c.firstLine), "the encoding is not UTF-8").
			WithHint("Name it, as in read_csv(path, encoding => 'shift_jis') or --encoding, or save the file as UTF-8.")
	}
	s.encoding, s.declared = charmap.Windows1252, true
	return nil
}

// fault returns an error that names the file and a line of it.
func (s *source) fault(code string, line int64, format string, args ...any) *sqlerr.Error {
	return sqlerr.New(code, "file %q, line %d: "+format, append([]any{s.Path, line}, args...)...)
}
