// The charge on a unit sphere at potential 1, which is exactly 1, from N point charges shared among the ranks of an MPI job.
using Han.Compression;
using Hier.Mpi;
using Hier.Solvers;

using var mpi = MpiSession.Start();
int n = args is [string size] && int.TryParse(size, out int asked) && asked > 0 ? asked : 20_000;

// Every rank makes the same points, along a spiral that covers the sphere evenly.
var points = PointSet.FromLongitudeLatitude(
    [.. Enumerable.Range(0, n).Select(i => i * 180 * (3 - Math.Sqrt(5)))],
    [.. Enumerable.Range(0, n).Select(i => double.RadiansToDegrees(Math.Asin(1 - (((2.0 * i) + 1) / n))))], radius: 1);

// The diagonal is the potential at the centre of a disc with one point's share of the area.
var a = new KernelMatrix(points, Kernel.InverseDistance(), nugget: Math.Sqrt(n));
DistributedH2Matrix<double> h = DistributedH2Matrix.Compress(mpi.World, a, points, new() { Tolerance = 1e-6 });
DistributedFactorization<double> preconditioner =
    DistributedHssMatrix.Compress(h, a, new() { Tolerance = 1e-3 }).Factorize(new() { AsPreconditioner = true });

// Each rank has only its own part of the potentials and of the charges.
double[] potentials = [.. Enumerable.Repeat(1.0, h.Indices.Length)];
IterativeResult<double> result = DistributedKrylov.Gmres(h, potentials, preconditioner, new() { Tolerance = 1e-6 });
double[] charges = h.Gather(result.Solution);
if (mpi.World.Rank == 0)
{
    Console.WriteLine(h);
    Console.WriteLine(result);
    Console.WriteLine(FormattableString.Invariant($"charge {charges.Sum():0.00000}"));
}
