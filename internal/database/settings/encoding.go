package settings

import (
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// encodings lists the character sets by PostgreSQL's names, the canonical one first.
var encodings = []struct {
	names    string
	encoding encoding.Encoding
}{
	{"UTF8 UNICODE", nil},
	{"SQL_ASCII", nil},
	{"LATIN1 ISO88591", charmap.ISO8859_1},
	{"LATIN2 ISO88592", charmap.ISO8859_2},
	{"LATIN5 ISO88599", charmap.ISO8859_9},
	{"LATIN9 ISO885915", charmap.ISO8859_15},
	{"KOI8R KOI8", charmap.KOI8R},
	{"WIN866 WINDOWS866", charmap.CodePage866},
	{"WIN874 WINDOWS874", charmap.Windows874},
	{"WIN1250 WINDOWS1250", charmap.Windows1250},
	{"WIN1251 WINDOWS1251", charmap.Windows1251},
	{"WIN1252 WINDOWS1252", charmap.Windows1252},
	{"WIN1253 WINDOWS1253", charmap.Windows1253},
	{"WIN1254 WINDOWS1254", charmap.Windows1254},
	{"WIN1255 WINDOWS1255", charmap.Windows1255},
	{"WIN1256 WINDOWS1256", charmap.Windows1256},
	{"WIN1257 WINDOWS1257", charmap.Windows1257},
	{"WIN1258 WINDOWS1258", charmap.Windows1258},
}

// FindEncoding returns a character set and its canonical name. The set is nil if it needs no conversion from UTF-8.
// Case and punctuation do not count.
func FindEncoding(name string) (string, encoding.Encoding, error) {
	wanted := alphanumeric(name)
	for _, e := range encodings {
		names := strings.Fields(e.names)
		for _, known := range names {
			if alphanumeric(known) == wanted {
				return names[0], e.encoding, nil
			}
		}
	}
	return "", nil, sqlerr.Unsupported("encoding %q", name)
}

func alphanumeric(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToUpper(r)
		}
		return -1
	}, name)
}
