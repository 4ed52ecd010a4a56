package mysql

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront/internal/parse"
)

// scanner cuts a script into statements, as the mysql client does, and takes their comments out.
type scanner struct {
	text      string
	comments  [][2]int // the ranges passed in this statement
	at        int
	delimiter string
	versioned bool // within /*!40101 ... */, whose content counts
}

func newScanner(text string, from int) *scanner {
	return &scanner{text: text, at: from, delimiter: ";"}
}

func (s *scanner) done() bool { return s.at == len(s.text) }

const blanks = " \t\r\n\f\v"

func isBlank(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' || c == '$' || c >= 0x80
}

func (s *scanner) blank(length int) {
	s.comments = append(s.comments, [2]int{s.at, s.at + length})
	s.at += length
}

// next returns the next statement, which may have no tokens.
func (s *scanner) next() (*piece, error) {
	p, end := &piece{offset: s.at}, s.at
	s.comments = s.comments[:0]
	for !s.done() {
		rest := s.text[s.at:]
		if isBlank(rest[0]) {
			s.at++
			continue
		}
		if strings.HasPrefix(rest, s.delimiter) {
			s.at += len(s.delimiter)
			break
		}
		if skipped, err := s.skipComment(rest); err != nil {
			return nil, err
		} else if skipped {
			continue
		}
		length := tokenLength(rest)
		switch {
		case length < 0:
			return nil, sqlerr.New(sqlerr.Syntax, "unterminated quoted string or name").At(s.at)
		case rest[0] != '\'' && rest[0] != '"' &&
			(!utf8.ValidString(rest[:length]) || strings.Contains(rest[:length], "\x00")):
			return nil, sqlerr.New(sqlerr.InvalidEncoding, `invalid byte sequence for encoding "UTF8"`).At(s.at)
		case len(p.tokens) == parse.MaxTokens:
			return nil, sqlerr.New(sqlerr.LimitExceeded, "statement has more than %d tokens", parse.MaxTokens).
				At(p.offset)
		case len(p.tokens) == 0 && strings.EqualFold(rest[:length], "delimiter"):
			return p, s.setDelimiter(rest[length:])
		case len(p.tokens) == 0:
			p.offset, p.versioned = s.at, s.versioned
		}
		if s.delimiter != ";" && isWordByte(rest[0]) { // as in END$$
			if cut := strings.Index(rest[:length], s.delimiter); cut > 0 {
				length = cut
			}
		}
		p.tokens = append(p.tokens, token{int32(s.at - p.offset), int32(s.at - p.offset + length)})
		s.at += length
		end = s.at
	}
	p.text, p.clean = s.text[p.offset:end], []byte(s.text[p.offset:end])
	for _, comment := range s.comments {
		for at := max(comment[0], p.offset); at < min(comment[1], end); at++ {
			p.clean[at-p.offset] = ' '
		}
	}
	if err := p.numberParameters(); err != nil {
		return nil, err
	}
	return p, p.checkDepth()
}

func (s *scanner) setDelimiter(rest string) error {
	line, _, _ := strings.Cut(rest, "\n")
	if s.delimiter = strings.Trim(line, blanks); s.delimiter == "" {
		return sqlerr.New(sqlerr.Syntax, "DELIMITER needs a string after it").At(s.at)
	}
	s.at = len(s.text) - len(rest) + len(line)
	return nil
}

// skipComment passes a comment, or either end of a version comment.
func (s *scanner) skipComment(rest string) (bool, error) {
	switch {
	case rest[0] == '#' || strings.HasPrefix(rest, "--") && (len(rest) == 2 || rest[2] <= ' '):
		line, _, _ := strings.Cut(rest, "\n")
		s.blank(len(line))
	case s.versioned && strings.HasPrefix(rest, "*/"):
		s.versioned = false
		s.blank(2)
	case strings.HasPrefix(rest, "/*"):
		if body, ok := strings.CutPrefix(rest, "/*!"); ok {
			const newest = 90999 // greater numbers are MariaDB's
			digits := len(body) - len(strings.TrimLeft(body, "0123456789"))
			if version, _ := strconv.Atoi(body[:digits]); version <= newest {
				s.versioned = true
				s.blank(len("/*!") + digits)
				return true, nil
			}
		}
		end := strings.Index(rest[2:], "*/")
		if end < 0 {
			return false, sqlerr.New(sqlerr.Syntax, "unterminated /* comment").At(s.at)
		}
		s.blank(end + len("/**/"))
	default:
		return false, nil
	}
	return true, nil
}

// tokenLength measures a word, a quoted text or one other byte. It returns -1 for a quote that does not end.
func tokenLength(text string) int {
	first, n := text[0], 1
	if first != '\'' && first != '"' && first != '`' {
		for isWordByte(first) && n < len(text) && isWordByte(text[n]) {
			n++
		}
		return n
	}
	for ; n < len(text); n++ {
		switch {
		case text[n] == '\\' && first != '`':
			n++
		case text[n] != first:
		case n+1 < len(text) && text[n+1] == first:
			n++
		default:
			return n + 1
		}
	}
	return -1
}
