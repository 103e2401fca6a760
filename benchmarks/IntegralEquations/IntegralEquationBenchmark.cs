using System.Diagnostics;
using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Solvers;
using MathNet.Numerics;

namespace Benchmarks;

/// <summary>Times integral equations at full size, each beside its error against an exact solution.</summary>
internal static class IntegralEquationBenchmark
{
    private const int LaplaceNodes = 131_072;

    /// <summary>Runs the named parts, or all. Returns 1 if an error is over its bound.</summary>
    internal static int Run(string[] args)
    {
        bool met = true;
        int code = Parts.Run(
            args, ("laplace", () => met &= Laplace()), ("helmholtz", () => met &= Helmholtz()),
            ("fredholm", () => met &= Fredholm()), ("near", () => met &= NearTheBoundary()),
            ("hankel", () => met &= HankelFunction()));
        return met ? code : 1;
    }

    private static (double X, double Y) Flower(double t) =>
        ((1 + (0.3 * Math.Cos(5 * t))) * Math.Cos(t), (1 + (0.3 * Math.Cos(5 * t))) * Math.Sin(t));

    private static bool Laplace()
    {
        static ClosedCurve Ellipse(double x, double y) =>
            new(t => (x + (0.2 * Math.Cos(t)), y + (0.12 * Math.Sin(t))), LaplaceNodes / 8);

        ClosedCurve whole = new(Flower, LaplaceNodes), most = new(Flower, LaplaceNodes * 3 / 4);
        (string Name, PlaneDomain Domain, (Complex At, double Strength)[] Charges)[] problems =
        [
            ("inside a flower", PlaneDomain.Inside(whole), [(new(1.5, 1), 1)]),
            ("inside, two holes", PlaneDomain.Inside(most, Ellipse(0.3, 0.1), Ellipse(-0.3, -0.1)),
                [(new(1.5, 1), 1), (new(0.33, 0.1), 0.5), (new(-0.3, -0.08), -0.3)]),
            ("outside a flower", PlaneDomain.Outside(whole), [(new(0.3, 0.1), 1), (new(-0.2, -0.3), -1)]),
            ("outside three curves", PlaneDomain.Outside(most, Ellipse(1.3, 1), Ellipse(-1.4, -0.1)),
                [(new(0.3, 0.1), 1), (new(1.33, 1), -0.5), (new(-1.4, -0.08), -0.5)]),
        ];

        Heading("Laplace, tolerance 1e-10");
        bool met = true;
        foreach ((string name, PlaneDomain domain, var charges) in problems)
        {
            double Exact(Complex z) => charges.Sum(charge => charge.Strength * Math.Log((z - charge.At).Magnitude));
            double Flux(BoundaryPoint p) =>
                charges.Sum(charge =>
                    charge.Strength * (new Complex(p.NormalX, p.NormalY) / (new Complex(p.X, p.Y) - charge.At)).Real);

            double pinned = domain.IsBounded ? Exact(1.3) : 0;
            met &= Row($"Dirichlet, {name}", domain, () => BoundarySolver.LaplaceDirichlet(domain),
                p => Exact(new(p.X, p.Y)), Exact, 1e-10);
            met &= Row($"Neumann, {name}", domain, () => BoundarySolver.LaplaceNeumann(domain),
                Flux, z => Exact(z) - pinned, 1e-10);
        }

        return met;
    }

    private static bool Helmholtz()
    {
        static Func<BoundarySolver<Complex>> Solver(PlaneDomain domain, double k) =>
            () => BoundarySolver.HelmholtzDirichlet(domain, k, new() { Tolerance = 1e-8 });

        Heading("Helmholtz, tolerance 1e-8");
        bool met = true;

        // The last wavenumber is the sixth zero of J₀, an interior resonance.
        foreach ((double k, int n) in new[] { (1, 128), (50, 600), (18.071063967910924, 300) })
        {
            Complex[] terms = [.. Enumerable.Range(0, 15 + (int)(1.5 * k)).Select(m =>
                (m == 0 ? -1 : -2) * Complex.Pow(Complex.ImaginaryOne, m) *
                    SpecialFunctions.BesselJ(m, k) / SpecialFunctions.HankelH1(m, k))];
            Complex Series(Complex z) =>
                terms.Select((term, m) => term * SpecialFunctions.HankelH1(m, k * z.Magnitude) * Math.Cos(m * z.Phase))
                    .Aggregate(Complex.Add);

            var circle = PlaneDomain.Outside(ClosedCurve.Circle(0, 0, 1, n));
            met &= Row($"circle, k = {k:0.####}", circle, Solver(circle, k),
                p => -Complex.FromPolarCoordinates(1, k * p.X), Series, 1e-8);
        }

        // The flower's least width, from a tip to the line through the two opposite ones, is over 2.35.
        const double K = 100 * Math.Tau / 2.35;
        static Complex Source(Complex z) => SpecialFunctions.HankelH1(0, K * (z - new Complex(0.2, 0.1)).Magnitude);
        var flower = PlaneDomain.Outside(new ClosedCurve(Flower, 6000));
        return met & Row("flower, 100 wavelengths wide", flower, Solver(flower, K), p => Source(new(p.X, p.Y)), Source, 1e-8);
    }

    private static bool Fredholm()
    {
        const double Gap = 0.001;
        Console.WriteLine($"\nLove's equation for discs {Gap} apart, {LaplaceNodes:N0} nodes, tolerance 1e-10");
        static double Love(double x, double y) => -Gap / Math.PI / ((Gap * Gap) + ((x - y) * (x - y)));
        var (solver, setUp) = Time(() => new FredholmSolver<double>(Love, -1, 1, LaplaceNodes));
        var (u, solve) = Time(() => solver.Solve(x => 1 + ((Math.Atan((1 - x) / Gap) + Math.Atan((1 + x) / Gap)) / Math.PI)));
        double error = Enumerable.Range(-5000, 10_001).Max(i => Math.Abs(u.Evaluate(i / 5000.0) - 1));
        Console.WriteLine($"set-up {setUp:0.00} s, solve {solve:0.00} s, estimate {u.EstimatedError:0e+0}, error {error:0e+0}");
        return error <= 1e-10;
    }

    /// <summary>The error by distance from the boundary.</summary>
    private static bool NearTheBoundary()
    {
        static double Exact(double x, double y) => Math.Log(double.Hypot(x - 1.5, y - 1));

        var domain = PlaneDomain.Inside(new ClosedCurve(Flower, 1000));
        var u = BoundarySolver.LaplaceDirichlet(domain, new() { Tolerance = 1e-12 }).Solve(p => Exact(p.X, p.Y));
        Console.WriteLine("\nInside a flower of 1,000 nodes, tolerance 1e-12");
        Console.WriteLine("| node spacings from the boundary | targets accepted | error |\n|---|---|---|");
        bool met = true;
        foreach (double spacings in new[] { 10, 5.5, 3, 1.4, 1, 0.5, 0.35, 0.3 })
        {
            // A third of the nodes of this grid are the solver's own, and the rest lie between them.
            double[][] points = [.. domain.Grid.Refine(3).Nodes
                .Select(node => (node, depth: 3 * spacings * node.Weight))
                .Select(p => new[] { p.node.X - (p.depth * p.node.NormalX), p.node.Y - (p.depth * p.node.NormalY) })
                .Where(p => domain.CanEvaluate(p[0], p[1]))];
            double[] errors = [.. u.Evaluate(new PointSet([.. points.SelectMany(p => p)], 2))
                .Zip(points, (value, p) => Math.Abs(value - Exact(p[0], p[1])))];
            Console.WriteLine(
                $"| {spacings} | {points.Length / 3000.0:0%} | {(errors.Length > 0 ? $"{errors.Max():0e+0}" : "")} |");
            met &= errors.All(error => error <= 1e-12);
        }

        return met;
    }

    private static bool HankelFunction()
    {
        Console.WriteLine("\nH₀ and H₁ together\n| arguments | ns | Math.NET, ns | difference |\n|---|---|---|---|");
        bool met = true;
        foreach ((double from, double to) in new[] { (0.001, 4), (4, 24), (24.0, 1000) })
        {
            double[] x = Generate.LinearSpaced(1 << 14, from, to), y0 = new double[x.Length];
            double[] Ours()
            {
                for (int i = 0; i < x.Length; i += Vector<double>.Count)
                {
                    Hankel.At(new Vector<double>(x, i)).Y0.CopyTo(y0, i);
                }

                return y0;
            }

            (Complex H0, Complex H1)[] Theirs() =>
                Array.ConvertAll(x, v => (SpecialFunctions.HankelH1(0, v), SpecialFunctions.HankelH1(1, v)));
            double Nanoseconds<T>(Func<T> work, int runs) =>
                Enumerable.Range(0, runs).Min(_ => Time(work).Seconds) * 1e9 / x.Length;
            double difference = Theirs().Zip(x.Select(v => Hankel.At(new(v))), (exact, h) => Math.Max(
                ((new Complex(h.J0[0], h.Y0[0]) / exact.H0) - 1).Magnitude,
                ((new Complex(h.J1[0], h.Y1[0]) / exact.H1) - 1).Magnitude)).Max();
            Console.WriteLine(
                $"| {from} to {to} | {Nanoseconds(Ours, 200):0} | {Nanoseconds(Theirs, 8):0} | {difference:0e+0} |");
            met &= difference <= 1e-14;
        }

        return met;
    }

    private static void Heading(string title) => Console.WriteLine(
        $"\n{title}\n| problem | nodes | rank | MB | set-up, s | solve, s | evaluate, s | estimate | error |\n" +
        "|---|---|---|---|---|---|---|---|---|");

    /// <summary>
    /// Solves one problem and evaluates it at 2,000 points. The error is the largest, over the largest exact value.
    /// </summary>
    private static bool Row<T>(
        string name, PlaneDomain domain, Func<BoundarySolver<T>> make, Func<BoundaryPoint, T> data, Func<Complex, T> exact,
        double bound)
        where T : unmanaged, INumberBase<T>
    {
        Complex[] points = [.. Enumerable.Range(1, int.MaxValue)
            .Select(i => new Complex((4 * (i * 0.7548776662466927 % 1)) - 2, (4 * (i * 0.5698402909980532 % 1)) - 2))
            .Where(z => domain.CanEvaluate(z.Real, z.Imaginary)).Take(2000)];
        var (solver, setUp) = Time(make);
        var (u, solve) = Time(() => solver.Solve(data));
        var (values, evaluate) =
            Time(() => u.Evaluate(new PointSet([.. points.SelectMany(z => new[] { z.Real, z.Imaginary })], 2)));
        T[] truth = Array.ConvertAll(points, z => exact(z));
        double error = values.Zip(truth, (a, b) => Scalar.Abs(a - b)).Max() / truth.Max(Scalar.Abs);
        Console.WriteLine(
            $"| {name} | {domain.NodeCount:N0} | {(solver.Summary.RanksByLevel is [_, ..] ranks ? $"{ranks.Max()}" : "dense")} " +
            $"| {solver.Summary.Bytes / 1e6:0.#} | {setUp:0.00} | {solve:0.00} | {evaluate:0.00} " +
            $"| {u.EstimatedError:0e+0} | {error:0e+0}{(error <= bound ? "" : " MISSED")} |");
        return error <= bound;
    }

    private static (T Result, double Seconds) Time<T>(Func<T> work)
    {
        long start = Stopwatch.GetTimestamp();
        return (work(), Stopwatch.GetElapsedTime(start).TotalSeconds);
    }
}
