package text

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

const byteOrderMark = "\ufeff"

// errNotUTF8 says that a file taken for UTF-8 is not, so that reading must start again.
var errNotUTF8 = errors.New("not UTF-8")

// encodingAliases has the names of PostgreSQL and Python that the web's and IANA's lists lack.
var encodingAliases = map[string]string{
	"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "uhc": "euc-kr", "euc_jp": "euc-jp",
	"euc_kr": "euc-kr", "latin-1": "latin1", "latin9": "iso-8859-15", "utf16": "utf-16", "utf-8-sig": "utf-8",
}

// CheckEncoding fails unless name is an encoding that can be read.
func CheckEncoding(name string) error {
	_, err := encodingNamed(name)
	return err
}

// encodingNamed returns nil for UTF-8.
func encodingNamed(name string) (encoding.Encoding, error) {
	known := strings.ToLower(name)
	if alias, ok := encodingAliases[known]; ok {
		known = alias
	} else if page, ok := strings.CutPrefix(known, "win"); ok && !strings.HasPrefix(page, "dows") {
		known = "windows-" + page
	}
	found, err := htmlindex.Get(known)
	if err != nil {
		found, _ = ianaindex.IANA.Encoding(known)
	}
	switch found {
	case nil, encoding.Replacement:
		return nil, sqlerr.New(sqlerr.InvalidParameter, "unknown encoding %q", name)
	case unicode.UTF8:
		return nil, nil
	}
	return found, nil
}

// markedEncoding returns the encoding that a file's first bytes show, and the length of its byte-order mark.
func markedEncoding(head []byte) (found encoding.Encoding, mark int) {
	switch starts := func(s string) bool { return bytes.HasPrefix(head, []byte(s)) }; {
	case starts(byteOrderMark):
		return nil, len(byteOrderMark)
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case starts("\xff\xfe"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case starts("\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	// Without a mark, UTF-16 shows by the zero half of each Latin letter, digit and separator.
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i&1]++
		}
	}
	switch enough := max(len(head)/4, 1); {
	case zeros[1] > enough && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 0
	case zeros[0] > enough && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 0
	}
	return nil, 0
}

// census counts what the bytes above ASCII look like in text that is not UTF-8.
type census struct {
	characters int // well-formed UTF-8 sequences
	strays     int // other bytes
	crowded    int // strays that are third or later in a run of non-ASCII
	undefined  int // strays with no meaning in Windows-1252
	firstLine  int // of the first stray
}

func takeCensus(r io.Reader, stop func() error) (census, error) {
	var c census
	in := bufio.NewReaderSize(r, 64<<10)
	for line, run, read := 1, 0, 0; ; read++ {
		char, size, err := in.ReadRune()
		if err == nil && read%(1<<20) == 0 {
			err = stop()
		}
		switch {
		case errors.Is(err, io.EOF):
			return c, nil
		case err != nil:
			return c, err
		case char < utf8.RuneSelf:
			if run = 0; char == '\n' {
				line++
			}
		case size > 1:
			c.characters, run = c.characters+1, run+size
		default:
			_ = in.UnreadRune() // cannot fail after ReadRune, nor can ReadByte then
			stray, _ := in.ReadByte()
			run++
			c.addStray(stray, line, run)
		}
	}
}

func (c *census) addStray(stray byte, line, run int) {
	if c.strays++; c.strays == 1 {
		c.firstLine = line
	}
	if run >= 3 {
		c.crowded++
	}
	if char := charmap.Windows1252.DecodeByte(stray); char == utf8.RuneError || char < 0xa0 {
		c.undefined++
	}
}

// western reports whether the text is credible as Windows-1252, whose accented letters stand alone or in pairs. Other
// scripts fill whole words with high bytes, and damaged UTF-8 has well-formed sequences too.
func (c census) western() bool {
	return c.undefined == 0 && c.crowded*5 <= c.strays && c.characters == 0
}

// Decode returns the text of a program as UTF-8 with line feeds.
func Decode(data []byte) (string, error) {
	found, mark := markedEncoding(data[:min(len(data), headBytes)])
	if data = data[mark:]; found == nil && !utf8.Valid(data) {
		c, err := takeCensus(bytes.NewReader(data), func() error { return nil })
		if err != nil || mark > 0 || !c.western() {
			return "", sqlerr.New(sqlerr.InvalidEncoding, "line %d is neither UTF-8 nor Windows-1252", c.firstLine).
				WithHint("Save the file with the encoding UTF-8.")
		}
		found = charmap.Windows1252
	}
	if found != nil {
		var err error
		if data, err = found.NewDecoder().Bytes(data); err != nil {
			return "", sqlerr.New(sqlerr.InvalidEncoding, "invalid encoding: %w", err)
		}
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), nil
}
