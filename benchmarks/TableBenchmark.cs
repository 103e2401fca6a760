using System.Diagnostics;
using System.Globalization;
using Hier.IO;

namespace Benchmarks;

/// <summary>Reads three columns of long tables beside NumPy's loadtxt, in new processes so that the JIT counts.</summary>
internal static class TableBenchmark
{
    private const string Python = """
        import sys, time, numpy
        start = time.perf_counter()
        a = numpy.loadtxt(sys.argv[1], delimiter=sys.argv[2].strip() or None, skiprows=1, usecols=(0, 1, 2))
        seconds = time.perf_counter() - start
        peak = next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM'))
        print(seconds, int(peak) * 1024, a.sum())
        """;

    public static int Run(string[] words)
    {
        var arguments = new Arguments(words);
        if (arguments.Text("--read") is string given)
        {
            return Read(given);
        }

        int rows = arguments.Number("--rows", 1_000_000), runs = arguments.Number("--runs", 3);
        string path = Path.GetTempFileName(), python = arguments.Text("--python") ?? "/usr/bin/python3";
        (string Name, string Format, char Delimiter, int Columns)[] tables =
        [
            ("17 digits", "R", ',', 3), ("3 decimals", "F3", ',', 3), ("savetxt", "e18", ' ', 3),
            ("3 of 10 columns", "F6", ',', 10),
        ];
        Console.WriteLine("| table | MB | read, s | loadtxt, s | ratio | peak MB | NumPy's |\n|---|---|---|---|---|---|---|");
        try
        {
            foreach ((string name, string format, char delimiter, int columns) in tables)
            {
                var random = new Random(1);
                string Line(Func<int, string> cell) => string.Join(delimiter, Enumerable.Range(0, columns).Select(cell));
                File.WriteAllLines(path, Enumerable.Range(0, rows)
                    .Select(_ => Line(_ => (1 + (99 * random.NextDouble())).ToString(format, CultureInfo.InvariantCulture)))
                    .Prepend(Line(c => $"c{c}")));
                double[] Best(Func<string> run) => Enumerable.Range(0, runs)
                    .Select(_ => Array.ConvertAll(run().Split(' '), double.Parse)).MinBy(figures => figures[0])!;
                double[] ours = Best(() => Child.Self(["tables", "--read", path]));
                double[] theirs = Best(() => Child.Run(python, ["-c", Python, path, $"{delimiter}"]));
                if (!(Math.Abs((ours[2] / theirs[2]) - 1) < 1e-10))
                {
                    throw new InvalidOperationException($"{name}: the sums differ, {ours[2]} and {theirs[2]}.");
                }

                Console.WriteLine(
                    $"| {name} | {new FileInfo(path).Length / 1e6:0} | {ours[0]:0.00} | {theirs[0]:0.00} | " +
                    $"{ours[0] / theirs[0]:0.00} | {ours[1] / 1e6:0} | {theirs[1] / 1e6:0} |");
            }
        }
        finally
        {
            File.Delete(path);
        }

        return 0;
    }

    private static int Read(string path)
    {
        string[] names = ["c0", "c1", "c2"];
        Pile<double>[] columns = [];
        double seconds = Timing.Seconds(() =>
        {
            using var file = TextFile.Open(path);
            var table = new Table(file, new(), _ => names, [], []);
            columns = Array.ConvertAll(names, name => table.Coordinates(name));
        });
        Console.Write($"{seconds} {Process.GetCurrentProcess().PeakWorkingSet64} {columns.Sum(column => column.Sum())}");
        return 0;
    }
}
