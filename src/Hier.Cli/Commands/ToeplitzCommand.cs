using System.CommandLine;
using Han.Compression;
using Han.Dense;
using Hier.IO;
using Hier.Solvers;
using static System.FormattableString;

namespace Hier.Cli.Commands;

/// <summary>hier toeplitz: solves T·x = b, exactly or by least squares, where columns of the table define T.</summary>
internal sealed class ToeplitzCommand : TableCommand
{
    /// <summary>A least-squares solution this many times longer than ‖b‖ / ‖T‖ is mostly amplified noise.</summary>
    private const double SuspectGain = 1e8;

    private readonly Option<string?> column, row;
    private readonly Option<string[]> values;
    private readonly Option<bool> circulant, noLogDet;
    private readonly Option<int?> unknowns;
    private readonly Option<double?> ridge;

    public ToeplitzCommand()
        : base("toeplitz", "Solve a Toeplitz or circulant system T x = values, or a Toeplitz least-squares problem.")
    {
        column = Text("--column", "column", "The first column of T, by name or by number from 1.", required: true);
        row = Text("--row", "column", "The first row of T. Without it, T is symmetric.");
        values = Columns("--values", "The right-hand sides.", required: true);
        circulant = Flag("--circulant", "Each column of T is the one before, rotated down by one.");
        noLogDet = Flag("--no-log-det", "Leave out the determinant, which takes longer than the solution.");
        unknowns = Whole("--unknowns", "Solve by least squares, with this many columns in T and a row a value.", least: 1);
        ridge = Number(
            "--ridge", "Solve by least squares, adding this times |x|^2 to the squared residual.", "a number, at least 0",
            x => x is >= 0 and <= double.MaxValue);
        ListOwnOptionsFirst();
    }

    protected override (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line) =>
        line.GetValue(circulant) && line.GetValue(row) is not null
            ? throw new InputException("A circulant matrix is defined by its first column alone. Leave out --row or --circulant.")
            : line.GetValue(circulant) && IsLeastSquares(line)
            ? throw new InputException("--unknowns and --ridge are for Toeplitz matrices. Give --row instead of --circulant.")
            : ([], []);

    protected override Result Compute(ParseResult line, string path, string[] kept, Job job)
    {
        string[] names = line.GetRequiredValue(values);
        Table table = job.Read(path, _ => [.. names, line.GetValue(column)!, line.GetValue(row) ?? line.GetValue(column)!], kept);
        if (IsLeastSquares(line))
        {
            return LeastSquares(line, table, names, kept, job);
        }

        Pile<double>[] columns = [.. names.Select(name => table.Numbers(name, job.SkipMissing))];
        var selection = new Selection(table, columns, job);
        Result result = selection.NewResult(kept, Selection.Names("x", [.. names.Select(table.ColumnName)]));

        // Rows at the end can be dropped from a Toeplitz matrix; those of a circulant wrap around.
        int order = line.GetValue(circulant) ? table.RowCount : selection.Rows[^1] + 1;
        (double[] c, double[] r) = Edges(line, table, order, order, job);
        LinearOperator<double> t = line.GetValue(circulant) ? new CirculantMatrix<double>(c) : new ToeplitzMatrix<double>(c, r);
        job.Summary.Add("size", selection.Count);
        job.Summary.Add("skippedRows", selection.Skipped);
        job.Summary.Add("format", line.GetValue(circulant) ? "circulant" : "toeplitz");
        Factorization<double> factors = job.Step("factorize", progress => Factorize(t, progress, job));

        bool hasGaps = selection.Count < order;
        LinearOperator<double> a = hasGaps ? new Submatrix(t, selection.Rows) : t;
        double[][] b = [.. selection.Gather(columns).Chunk(selection.Count)];
        double[][] x = job.Step("solve", _ => Array.ConvertAll(b, vector => hasGaps
            ? SolveWithGaps(a, new Submatrix(factors.Inverse, selection.Rows), vector, job)
            : factors.Solve(vector)));
        if (!hasGaps && !line.GetValue(noLogDet))
        {
            job.Step("determinant", progress =>
                (factors as ToeplitzFactorization<double>)?.ComputeDeterminant(progress, job.Cancellation));
            job.Summary.AddDeterminant(factors);
        }

        AddResidual(a, x, b, job);
        return result with { Values = [.. x.SelectMany(vector => vector)] };
    }

    private static double[] Entries(Table table, string name, int order, Job job)
    {
        double[] entries = [.. table.Numbers(name, allowMissing: true).Take(order)];
        int gap = Array.FindIndex(entries, double.IsNaN);
        return gap < 0 ? entries : throw new InputException(
            $"{table.Place(gap, name)}: the value is missing. It is a whole diagonal of the matrix" +
            $"{(job.SkipMissing ? ", which --skip-missing cannot leave out" : "")}. Fill it in.");
    }

    private static Factorization<double> Factorize(LinearOperator<double> t, IProgress<double>? progress, Job job)
    {
        if (t is CirculantMatrix<double> ring)
        {
            return ring.Factorize();
        }

        try
        {
            var factors = ((ToeplitzMatrix<double>)t).Factorize(Settings(progress, job), job.Cancellation);
            job.Summary.AddError("conditionEstimate", factors.EstimateCondition());
            return factors;
        }
        catch (SingularMatrixException refusal)
        {
            throw new ArithmeticException("The matrix is singular to working precision. " +
                (refusal.Nugget is double shift ? Invariant($"Add {shift:0e0} to its diagonal, or give") : "Give") +
                " --ridge 0 for a least-squares solution.");
        }
    }

    private static ToeplitzOptions Settings(IProgress<double>? progress, Job job) => new()
    {
        Progress = progress,
        Seed = job.Compression.Seed,
        MaxDegreeOfParallelism = job.Compression.MaxDegreeOfParallelism,
        MemoryLimit = job.Compression.MemoryLimit,
    };

    /// <summary>With k rows and columns left out, the same part of T⁻¹ is the inverse but for a term of rank k.</summary>
    private static double[] SolveWithGaps(LinearOperator<double> a, LinearOperator<double> nearInverse, double[] b, Job job)
    {
        IterativeResult<double> result = Krylov.Gmres(a, b, nearInverse, new() { Tolerance = 1e-13 }, job.Cancellation);
        return result.RelativeResidual <= 1e-8 ? result.LastIterate : throw new ArithmeticException(Invariant(
            $"Without the rows that have missing values the residual stays at {result.RelativeResidual:0.0e0}. Fill them in."));
    }

    private static void AddResidual(LinearOperator<double> a, double[][] x, double[][] b, Job job)
    {
        double residual = x.Zip(b, (solution, vector) => Residual(a, solution, vector)).Max();
        job.Summary.AddError("residual", residual, "(against the exact matrix, on all rows)");
        job.Summary.AddHidden("residualRows", a.RowCount);
    }

    private static double Residual(LinearOperator<double> a, double[] x, double[] b)
    {
        double[] difference = a.Multiply(x);
        Vectors.Axpy(-1.0, b, difference);
        return Vectors.Norm<double>(b) is double norm and > 0 ? Vectors.Norm<double>(difference) / norm : 0;
    }

    private bool IsLeastSquares(ParseResult line) => line.GetValue(unknowns) is not null || line.GetValue(ridge) is not null;

    /// <summary>The first column and first row of an m × n matrix.</summary>
    private (double[] Column, double[] Row) Edges(ParseResult line, Table table, int m, int n, Job job)
    {
        double[] c = Entries(table, line.GetValue(column)!, m, job);
        double[] r = Entries(table, line.GetValue(row) ?? line.GetValue(column)!, n, job);
        return c[0] == r[0] ? (c, r) : throw new InputException(Invariant(
            $"{table.Name}, line {table.Line(0)}: --column starts with {c[0]} and --row with {r[0]}. Both are T[1, 1].") +
            " Make them equal.");
    }

    /// <summary>The values end where their cells do, since the first row of a wide T makes the table longer.</summary>
    private Result LeastSquares(ParseResult line, Table table, string[] names, string[] kept, Job job)
    {
        double[][] b = [.. names.Select(name => table.Numbers(name, allowMissing: true).ToArray())];
        int m = Math.Max(1, b.Max(vector => Array.FindLastIndex(vector, double.IsFinite)) + 1), n = line.GetValue(unknowns) ?? m;
        for (int j = 0; j < b.Length; j++)
        {
            b[j] = Array.FindIndex(b[j], 0, m, double.IsNaN) is int gap and >= 0
                ? throw new InputException(
                    $"{table.Place(gap, names[j])}: the value is missing, and least squares cannot leave out a row. Fill it in.")
                : b[j][..m];
        }

        if (n > table.RowCount)
        {
            throw new InputException(
                $"--unknowns is {n}, but {table.Name} has {table.RowCount} rows. The first row of T needs an entry for each.");
        }

        (double[] c, double[] r) = Edges(line, table, m, n, job);
        ToeplitzMatrix<double> t = ToeplitzMatrix.Rectangular<double>(c, r);
        job.Summary.Add("size", m);
        job.Summary.Add("unknowns", n);
        job.Summary.Add("format", "toeplitz");
        double[][] x = job.Step("solve", progress => Array.ConvertAll(
            b, vector => t.SolveLeastSquares(vector, line.GetValue(ridge) ?? 0, Settings(progress, job), job.Cancellation)));
        AddResidual(t, x, b, job);

        double norm = Math.Max(Vectors.Norm<double>(c), Vectors.Norm<double>(r));
        if (x.Zip(b).Any(pair => norm * Vectors.Norm<double>(pair.First) > SuspectGain * Vectors.Norm<double>(pair.Second)))
        {
            job.Note($"T is nearly singular, so x may be mostly noise. Try --ridge {norm * norm / SuspectGain:0e0} or more.");
        }

        string[] header = Selection.Header(
            Array.ConvertAll(kept, table.ColumnName), Selection.Names("x", [.. names.Select(table.ColumnName)]), job);
        return new(header, [.. kept.Select(table.Text)], [.. Enumerable.Range(0, n)], n)
        {
            Values = [.. x.SelectMany(vector => vector)],
        };
    }

    /// <summary>The same rows and columns of a square operator.</summary>
    private sealed class Submatrix(LinearOperator<double> whole, int[] indices)
        : LinearOperator<double>(indices.Length, indices.Length)
    {
        protected override void MultiplyCore(
            ReadOnlySpan<double> x, Span<double> destination, int count, Transposition transposition)
        {
            var padded = new double[whole.RowCount * count];
            int Place(int i) => indices[i % RowCount] + (i / RowCount * whole.RowCount);
            for (int i = 0; i < x.Length; i++)
            {
                padded[Place(i)] = x[i];
            }

            whole.Multiply(padded, padded, count, transposition);
            for (int i = 0; i < x.Length; i++)
            {
                destination[i] = padded[Place(i)];
            }
        }
    }
}
