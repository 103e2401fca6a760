using System.Globalization;
using System.Text;
using CsCheck;

namespace Hier.IO.Tests;

public class TableTests
{
    private readonly List<string> notes = [];

    [Theory]
    [InlineData("x,y\n1.5,-2\n3,1234.5\n")]
    [InlineData(" X , Y \n 1.5 , -2 \n\n  \n3,1234.5")]
    [InlineData("y,note,x\n-2,\"a, \"\"b\"\"\nc\",1.5\n1234.5,5\" nail,3\n")]
    [InlineData("\"x\", \"y\"\n\"1.5\", \"-2\"\n\"3\", \"1,234.5\"\n")]
    [InlineData("x;y\n1,5;-2\n3;1.234,5\n")]
    [InlineData("x;y\n1,5;−2\n３;1\u00A0234,5\n")]
    [InlineData("x,y\n\"1,5\",-2\n3,\"1234,5\"\n")]
    [InlineData("x\ty\n1,5\t-2\n3\t1 234,5\n")]
    [InlineData("  x   y\n 1.5  -2\n 3 \t 1.2345D+03\n")]
    [InlineData("x y\n1,5 -2\n3 1234,5\n")]
    [InlineData("name x y\n\"New York\" 1.5 -2\nRome 3 1234.5\n")]
    [InlineData("x\t\ty\n1.5\t\t-2\n3\t\t1234.5\n")]
    [InlineData("| x | y |\n|---|---|\n| 1.5 | -2 |\n| 3 | 1234.5 |\n")]
    [InlineData("sep=;\nx;y\n1.5;(2)\n3;1'234.5\n")]
    [InlineData("x,y,\n1.5,2-,\n3,1234.5,\n,,\n")]
    [InlineData("x,y\n1.5,-2,\n3,1234.5,\n")]
    [InlineData("x,y,note\n1.5,-2\n3,1234.5\n")]
    [InlineData("Rain; April 1948, all stations\n\nx,y\n1.5,-2\n3,1234.5\n")]
    [InlineData("Report,\nExported,2024-01-31\nSource,gauges\n,\nx,y\n1.5,-2\n3,1234.5\n")]
    [InlineData("Survey of 12 sites in 1990\nx y\n1.5 -2\n3 1234.5\n")]
    [InlineData("# a comment, 1, 2\n% another\nx,y\n1.5,-2\n#9,9\n3,1234.5\n")]
    [InlineData("# made by NumPy\n# x y\n1.5 -2\n3 1234.5\n")]
    [InlineData("# x,y\n1.5,-2\n3,1234.5\n")]
    [InlineData("id,x,y\n#1,1.5,-2\n#2,3,1234.5\n")]
    [InlineData("```csv\nx,y\n1.5,-2\n3,1234.5\n```\n")]
    [InlineData("Place,Value\nx,y\nkm,mm\n1.5,-2\n3,1234.5\n")]
    [InlineData("x (km),y [mm]\n-,-\n1.5,-2\n3,1234.5\n")]
    [InlineData("x,y,1990\n1.5,-2,7\n3,1234.5,8\n")]
    [InlineData(",x,y\n0,1.5,-2\n1,3,1234.5\n")]
    [InlineData("n,x,y\na,1.5,-2\nb,3,1234.5\nTotal,4.5,1232.5\nSource: gauges\n")]
    [InlineData("\"x\" \"y\"\n\"1\" 1.5 -2\n\"2\" 3 1234.5\n")]
    [InlineData("\"x\" \"y\"\n\"7\" 1,5 -2\n\"3\" 3 1234,5\n")]
    [InlineData("\"x\",\"y\",\"kind\"\n\"New York\",1.5,-2,\"a\"\n\"Rome\",3,1234.5,\"b\"\n")]
    [InlineData("\"x\"\t\"y\"\t\"z\"\n\"1\"\t1.5\t-2\t\n\"2\"\t3\t1234.5\t\n")]
    [InlineData("# from R\nx;y\n1;1,5;-2\n2;3;1234,5\n")]
    [InlineData("     x       y\n0  1.5    -2.0\n1  3.0  1234.5\n")]
    [InlineData("\"x\",\"y\"\n\"1.5\",\"-2\",\n\"3\",\"1234.5\",\n")]
    [InlineData("\"n\",\"x\",\"y\"\n\"1\",\"1.5\",\"-2\",\n\"2\",\"3\",\"1234.5\",\n")]
    [InlineData("Two words\n# n x y\n1 1.5 -2\n2 3 1234.5\n")]
    [InlineData("x,y\n1,1.5,-2\n2,3,1234.5\n")]
    [InlineData("Clustered 140 data, 2 variables\n2\nx\ny\n  1.5  -2\n 3 1234.5\n")]
    [InlineData("grid\n3 2 1 1\nX in km\nY in km\nPrimary\n1.5\t-2\t7\n3\t1234.5\t8\n")]
    public void EveryFormGivesTheSameNumbers(string text)
    {
        Table table = Parse(text);
        Assert.Equal([1.5, 3], table.Numbers("x"));
        Assert.Equal([-2, 1234.5], table.Numbers("y"));
    }

    [Theory]
    [InlineData("1.5,-2\n3,4.5\n")]
    [InlineData("1,5;-2\n3;4,5\n")]
    [InlineData("1,5 -2,0\n3,0 4,5\n")]
    [InlineData("NACA 0012 AIRFOILS\n1.5 -2.\n3 4.5\n")]
    [InlineData("A title\n\n1.5,-2,M\n3,4.5,F\n")]
    [InlineData("1.5\t\t-2\n3\t4.5\n")]
    [InlineData("a,b\n1.5,-2\n3,4.5\n")]
    [InlineData("%%MatrixMarket matrix array real general\n% two points\n2 2\n1.5\n3\n-2\n4.5\n")]
    [InlineData("%%MatrixMarket matrix array complex general\n2 1\n1.5 -2\n3 4.5\n")]
    public void ColumnsGoByNumber(string text)
    {
        Table table = Parse(text);
        Assert.Equal([1.5, 3], table.Numbers("1"));
        Assert.Equal([-2, 4.5], table.Numbers("2"));
    }

    [Theory]
    [InlineData("x\n1.5\n2\n3.25\n")]
    [InlineData("x\n1,5\n2,0\n3,25\n")]
    [InlineData("1,5\n2\n3,25\n")]
    [InlineData("Run 7, day 2\nx\n1.5\n2\n3.25\n")]
    [InlineData("%%MatrixMarket matrix array real general\n3 1\n1.5\n2\n3.25\n")]
    [InlineData("x\n\"1,5\"\n2\n3,25\n")]
    public void OneColumnIsNotSplit(string text) => Assert.Equal([1.5, 2, 3.25], Parse(text).Numbers("1"));

    [Theory]
    [InlineData("2024-01-31", "2024-03-01")]
    [InlineData("2024-01-31 00:00:00", "2024-03-01T00:00:00")]
    [InlineData("20240131", "20240301")]
    [InlineData("2024/1/31", "2024-03")]
    [InlineData("31/01/2024", "01/03/2024")]
    [InlineData("1/31/2024", "3/1/2024 12:00 AM")]
    [InlineData("31.01.2024", "1.3.2024 0:00")]
    [InlineData("31 Jan 2024", "1-MAR-2024")]
    [InlineData("\"January 31, 2024\"", "Mar 2024")]
    [InlineData("2024-01-31T05:30:00+05:30", "2024-02-29 19:00:00.000-0500")]
    [InlineData("20240131T000000Z", "2024-02-29T24:00")]
    public void DatesAreDaysSince1970(string first, string second)
    {
        Assert.Equal([19753, 19783], Parse($"t,y\n{first},1\n{second},2\n").Coordinates("t"));
        Assert.Equal([19753, 19783], Parse($"t\n{first}\n{second}\n").Coordinates("t"));
        Assert.Equal([19753, 19783], Parse($"{first}\t1\n{second}\t2\n").Coordinates("1"));
    }

    [Theory]
    [InlineData("", "is empty")]
    [InlineData("x,y\n", "no rows of numbers")]
    [InlineData("a,y\n1,2\n", "no column 'x'. Its columns are 'a', 'y'")]
    [InlineData("1,2.5\n3,4\n", "No header was found")]
    [InlineData("x,y,x\n1,2,3\n", "both column 1 and column 3")]
    [InlineData("x,y\n1,2\n\n,4\n", "line 4 (row 2), column 'x': the value is missing")]
    [InlineData("x,y\nNA,NA\n3,4\n", "line 2 (row 1), column 'x': the value is missing")]
    [InlineData("x,y\n#DIV/0!,2\n3,4\n", "line 2 (row 1), column 'x': the value is missing")]
    [InlineData("x\n1\n\"\"\n3\n", "line 3 (row 2), column 'x': the value is missing")]
    [InlineData("x,y\nabout 1,2\n3,4\n5,6\n", "line 2 (row 1), column 'x': 'about 1' is not a number")]
    [InlineData("x,y\n1,2\nx,y\n3,4\n", "line 3 (row 2), column 'x': 'x' is not a number")]
    [InlineData("x,y\n<0.1,<0.1\n3,4\n5,6\n", "line 2 (row 1), column 'x': '<0.1' is not a number")]
    [InlineData("x,y\ninf,-inf\n3,4\n5,6\n", "line 2 (row 1), column 'x': 'inf' is not a number")]
    [InlineData("x,y\n1e999,2\n3,4\n", "not finite")]
    [InlineData("x,y\n10²,2\n3,4\n", "not a number")]
    [InlineData("x,2020\n1,2\n3,4\n", "--header-line 1")]
    [InlineData("x;y\n1,234;2\n3;4\n", "'1,234' is ambiguous")]
    [InlineData("x;y\n1.234;2\n3;4\n", "'1.234' is ambiguous")]
    [InlineData("x,y\n\"1,234\",2\n3,4\n", "'1,234' is ambiguous")]
    [InlineData("x;y\n1.5;2\n3,5;4\n", "one decimal mark")]
    [InlineData("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 fields")]
    [InlineData("x,y\n1,5,2,5\n3,5,4,5\n", "2 names, but the rows under it have 4 fields")]
    [InlineData("x y z\n1 2 3\n4 5\n6 7 8\n", "line 3 has 2 fields")]
    [InlineData("x,y,n\n1,2,\"a\n3,4,b\n", "line 2: a quote is opened")]
    [InlineData("x,y,n\n1,2,\"a\n3,4,\"b\n5,6,c\n", "line 2: a quote is opened")]
    [InlineData("x,y\n01/02/2024,1\n03/02/2024,2\n", "column 'x': '01/02/2024' is ambiguous, as either the day or the month")]
    [InlineData("x,y\n31/01/2024,1\n01/31/2024,2\n", "not a date in the order dmy")]
    [InlineData("x,y\n31/01/24,1\n", "two digits")]
    [InlineData("x,y\n2023-02-28,1\n2023-02-29,2\n", "'2023-02-29' is not a date")]
    [InlineData("x,y,z\n1,2.5,3.5,a\n2,4.5,5.5,b\n", "either the first or the last")]
    [InlineData("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n", "not a real 'general' one")]
    [InlineData("name,x\nRome,1,234\nOslo,2,500\n", "quote numbers that hold a comma")]
    public void WhatIsWrongOrAmbiguousIsRefusedByName(string text, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Parse(text).Coordinates("x")).Message);

    [Fact]
    public void OptionsSettleWhatIsAmbiguous()
    {
        Assert.Equal([1234], Parse("x;y\n1.234;2\n", new() { DecimalMark = DecimalMark.Comma }).Numbers("x"));
        Assert.Equal([1.234], Parse("x;y\n1.234;2\n", new() { DecimalMark = DecimalMark.Point }).Numbers("x"));
        Assert.Equal([31], Parse("x,y\n01/02/1970,1\n", new() { DateOrder = DateOrder.Dmy }).Coordinates("x"));
        Assert.Equal([1], Parse("x,y\n01/02/70,1\n", new() { DateOrder = DateOrder.Mdy }).Coordinates("x"));
        Assert.Equal([20240131], Parse("x,y\n20240131,1\n", new() { DateOrder = DateOrder.None }).Coordinates("x"));
        Assert.Equal([2], Parse("7,8\nx,2020\n1,2\n", new() { HeaderLine = 2 }).Numbers("2020"));
        Assert.Equal([2], Parse("Rain, April\n1,2,3\n", new() { HeaderLine = 0 }).Numbers("2"));
        Assert.Equal([2], Parse("x:y\n1:2\n", new() { Delimiter = ':' }).Numbers("y"));
    }

    [Theory]
    [InlineData("x\ty\n1.234\t2\n", 1.234, "'1.234' was read as 1.234")]
    [InlineData("x;y\n1.234;2,5\n", 1234, "'1.234' was read as 1234")]
    [InlineData("x,y\n19700102,2\n", 1, "--dates none")]
    [InlineData("n,x\na,1\nTotal,1\n", 1, "line 3 was left out")]
    [InlineData("x,y\n1,2\n#3,4\n", 1, "line 3 was left out")]
    public void WhatIsAssumedIsNoted(string text, double value, string note)
    {
        Table table = Parse(text);
        Assert.Equal([value], table.Coordinates("x"));
        Assert.Contains(note, Assert.Single(notes.Distinct()));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(1)]
    public void RowNamesAreNeverTakenForData(int? headerLine)
    {
        Table table = Parse("\"x\" \"y\" \"z\"\n\"1\" 0 0 5\n\"2\" 1 0 6\n", new() { HeaderLine = headerLine });
        Assert.Equal([5, 6], table.Numbers("z"));
        Assert.Equal([5, 6], table.Numbers("4"));
        Assert.Contains("names of the rows", Assert.Throws<InputException>(() => table.Numbers("1")).Message);
        Assert.Equal([234, 5], Parse("\"x\"\n\"1\" 234\n\"2\" 5\n").Numbers("x"));
        Assert.Equal([234, 5], Parse("\"x\"\n\"1\",234\n\"2\",5\n").Numbers("x"));
    }

    [Fact]
    public void ALineOfCountsIsNeverSilentlyData()
    {
        const string Sparse = "%%MatrixMarket matrix coordinate real general\n9 9 2\n1 2 0.5\n";
        Assert.Equal([0.5, 7], Parse(Sparse + "4 4 7\n").Numbers("3"));
        Assert.Contains("announces 2 entries but has 1", Assert.Throws<InputException>(() => Parse(Sparse)).Message);
        Assert.Equal(4, Parse("3 2\n0.5 1\n0.25 2\n0.75 3\n").RowCount);
        Assert.Contains("If it counts the rows", Assert.Single(notes));
    }

    [Fact]
    public void TheLastRowOfALongFileCanSettleHowAllAreRead()
    {
        const int Rows = 20_000;
        string Text(string last) => "n;t;name;other\r\n" +
            string.Concat(Enumerable.Range(0, Rows).Select(i => $"1.{i % 1000:000};01/02/1970;\"é\r\n{i}\";{i}\r\n")) + last;
        Table table = Parse(Text("7;01/13/1970;;0,5\r\nTotal;;;1\r\n"), null, "name");
        Assert.Equal([.. Enumerable.Range(0, Rows).Select(i => 1000.0 + (i % 1000)), 7], table.Numbers("n"));
        Assert.Equal([.. Enumerable.Repeat(1.0, Rows), 12], table.Coordinates("t"));
        Assert.Equal([.. Enumerable.Range(0, Rows).Select(i => $"é\n{i}"), ""], table.Text("name"));
        Assert.Equal((2 * Rows) + 2, table.Line(Rows));

        table = Parse(Text("0.5;13/01/1970;;1\r\n"));
        Assert.Equal((1.001, 31), (table.Numbers("n")[1], table.Coordinates("t")[1]));
        Assert.Contains("line 40002 has 5", Assert.Throws<InputException>(() => Parse(Text("1;2;3;4;5"))).Message);
    }

    [Fact]
    public void ColumnsThatAreNotUsedTakeNoMemory()
    {
        long Allocated(int rows)
        {
            using var file = new TextFile("f", new MemoryStream(Encoding.UTF8.GetBytes(
                "t,x,a,b\n" + string.Concat(Enumerable.Repeat("2024-01-31,12.345,\"St. Louis, MO\",31.5e-1\n", rows)))));
            long before = GC.GetAllocatedBytesForCurrentThread();
            Assert.Equal(rows, new Table(file, new(), _ => ["t", "x"], [], notes).RowCount);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        // Nine bytes for each of two columns.
        Allocated(1);
        Assert.InRange((Allocated(105_000) - Allocated(5_000)) / 100_000, 16, 20);
    }

    [Fact]
    public void CodesForMissingValuesMatchAsNumbersOrAsText() => Assert.Equal(
        [1, double.NaN, double.NaN, double.NaN, 999],
        Parse("t,x\n1,1\n2,-999\n3,-9.99e2\n4,n.d.\n5,999\n", new() { MissingCodes = ["-999.0", "N.D."] }).Numbers("x", true));

    [Theory]
    [InlineData("anomoly", "Did you mean 'Anomaly'?")]
    [InlineData("longitude", "Did you mean 'lon'?")]
    [InlineData("z", "'z'. Its columns")]
    public void AMistypedColumnGetsTheNearestName(string typed, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Parse("lon,y,Anomaly\n1,2,3\n").Numbers(typed)).Message);

    [Fact]
    public void ATimeIsAFractionOfItsDay() =>
        Assert.Equal(
            [1.75, 1.75, 1.75], Parse("t\n1970-01-02 18:00:00\n1970-01-02T19:00+01\n2 Jan 1970 6:00 pm\n").Coordinates("t"));

    [Fact]
    public void ADateColumnOfOtherNumbersIsNoted()
    {
        Table table = Parse("%RH,date\n50,202412\n60,202501\n");
        Assert.Equal([50, 60], table.Numbers("%RH"));
        Assert.Equal([202412, 202501], table.Coordinates("date"));
        Assert.Contains("plain numbers", Assert.Single(notes.Distinct()));
    }

    [Fact]
    public void NumbersSurviveEveryDelimiterAndDecimalMark()
    {
        Gen<double> number = Gen.OneOf(Gen.Double[-1e6, 1e6], Gen.Int[-999, 999].Select(i => i / 4.0), Gen.Double[0, 1e-9]);
        Gen.Select(number.Array[3].Array[2, 6], Gen.OneOfConst(",", ";", "\t", " ", " | "), Gen.Bool, Gen.Bool).Sample(
            (rows, delimiter, comma, header) =>
            {
                string Write(double x) => x.ToString(
                    "0.0###############e0", CultureInfo.InvariantCulture).Replace('.', comma && delimiter != "," ? ',' : '.');
                string text = string.Concat(rows.Select(row => string.Join(delimiter, row.Select(Write)) + "\n"));
                Table table = Parse((header ? string.Join(delimiter, "a", "b", "c") + "\n" : "") + text);
                Assert.Equal(rows.Select(row => row[1]), table.Numbers("2"), (a, b) => Math.Abs(a - b) <= 1e-14 * Math.Abs(a));
            },
            seed: "0000000000aa",
            iter: 200,
            threads: 1);
    }

    [Fact]
    public void PlainNumbersAreReadAsTheFrameworkReadsThem()
    {
        var random = new Random(1);
        string Digits(int most) => string.Concat(random.GetItems<char>("00123456789", random.Next(most)));
        for (int i = 0; i < 100_000; i++)
        {
            string text = (i % 4) switch
            {
                0 => string.Concat(random.GetItems<char>("0123456789..--+eE x:/", random.Next(1, 14))).Trim(),
                1 => BitConverter.Int64BitsToDouble(random.NextInt64()).ToString($"e{i % 25}", CultureInfo.InvariantCulture),
                2 => $"-{Digits(12)}.{Digits(12)}0",
                _ => $"{Digits(30)}1e{random.Next(-350, 320)}",
            };
            bool valid =
                double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double x) && double.IsFinite(x);
            bool read = Column.ReadNumber(text, out double ours) is > CellKind.Missing and < CellKind.Infinite;
            Assert.True(valid ? read && ours == x : !Cell.IsPlainNumber(text, out _, out _), text);
        }
    }

    [Fact]
    public void AnyTextGivesATableOrAMessage()
    {
        string[] pieces =
            ["1", "2.5", "x", "NA", ",", ",", ";", " ", "\t", "\n", "\n", "\n", "\"", "#", "-", "Total", "1/2/2020"];
        var random = new Random(1);
        for (int i = 0; i < 500; i++)
        {
            string text = string.Concat(random.GetItems(pieces, random.Next(25)));
            Exception? failure = Xunit.Record.Exception(
                () => Parse(text, new() { HeaderLine = i % 5 < 3 ? i % 5 : null }).Coordinates("1"));
            Assert.True(failure is null or InputException, $"{text.ReplaceLineEndings("\\n")}: {failure}");
        }
    }

    [DataTheory]
    [InlineData("USprecip.csv", 11918, "anomaly", 3, 0)]
    [InlineData("co2-ppm-daily.csv", 18304, "value", 1, 0)]
    [InlineData("co2.csv", 2284, "co2", 1, 59)]
    [InlineData("pollution.csv", 43824, "pm2.5", 5, 2067)]
    [InlineData("abalone.csv", 4177, "2", 1, 0)]
    [InlineData("Dry_Bean_Dataset.csv", 13611, "area", 0, 0)]
    [InlineData("airfoil1_xy.csv", 4253, "y", 1, 0)]
    [InlineData("barth4_xy.csv", 6019, "x", 0, 0)]
    public void PublicTablesAreRead(string file, int rows, string column, int index, int missing)
    {
        Table table = Read(TextFile.Open(RealData.File(file)));
        double[] values = [.. table.Numbers(column, allowMissing: true)];
        Assert.Equal(
            RealData.Rows(file)[^rows..].Select(
                row => double.TryParse(row[index], CultureInfo.InvariantCulture, out double x) ? x : double.NaN),
            values);
        Assert.Equal(missing, values.Count(double.IsNaN));
        Assert.Empty(notes.Distinct());
    }

    [DataFact]
    public void PublicDatesAndContoursAreRead()
    {
        double[] weeks = [.. Read(TextFile.Open(RealData.File("co2.csv"))).Coordinates("date")];
        Assert.Equal(Enumerable.Range(0, 2284).Select(week => -4296.0 + (7 * week)), weeks);
        Assert.Equal(-4295, Read(TextFile.Open(RealData.File("co2-ppm-daily.csv"))).Coordinates("date")[0]);
        Assert.Equal(61, Read(TextFile.Open(RealData.File("e387.dat"))).RowCount);
        double[] y = [.. Read(TextFile.Open(RealData.File("n0012.dat"))).Numbers("2")];
        Assert.Equal((131, 0.00126, -0.00126), (y.Length, y[0], y[^1]));
    }

    /// <summary>Reads every column, and leaves the notes in <see cref="notes"/>.</summary>
    private Table Read(TextFile file, TableOptions? options = null, params string[] copied)
    {
        using (file)
        {
            notes.Clear();
            return new(file, options ?? new(), t => [.. Enumerable.Range(1, t.ColumnCount).Select(c => $"{c}")], copied, notes);
        }
    }

    private Table Parse(string text, TableOptions? options = null, params string[] copied) =>
        Read(new TextFile("data.csv", new MemoryStream(Encoding.UTF8.GetBytes(text))), options, copied);
}
